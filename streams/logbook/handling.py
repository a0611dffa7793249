"""What the logbook says of an open fault: who has it in hand, and whether that still holds."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal

from msgspec import Struct

from processors.health.model import Episode
from streams.logbook.entries import Action, Entry, SeenFault
from streams.wording import ENDING_WORDS

Status = Literal["open", "acknowledged", "muted", "accepted"]

_STATUS_AFTER: dict[Action, Status] = {"acknowledge": "acknowledged", "mute": "muted", "accept": "accepted"}
# The estimate of a sector's edges moves by a cell of the sky map.
_SECTOR_MARGIN_DEG = 10.0
# More data of the same day, or a replay, can move the moment at which a fault is raised.
_RAISING_MOVES_BY = timedelta(days=1)


class Handling(Struct, frozen=True, kw_only=True):
    status: Status = "open"
    entry: Entry | None = None  # the one that holds or, for a fault that came back, the one that held
    came_back: Literal["worse", "date_passed"] | None = None
    assignee: str | None = None

    @property
    def needs_attention(self) -> bool:
        return self.status == "open"


def handling_of(episode: Episode, current: Sequence[Entry], now: datetime, worse_factor: float) -> Handling:
    """The newest decision that still holds. `current` has the instrument's entries, oldest first."""
    about_it = [entry for entry in reversed(current) if entry.time <= now and _is_about(entry, episode)]
    assignee = next((entry.assignee for entry in about_it if entry.action == "assign"), None)
    lapsed = []
    for entry in about_it:
        if entry.action == "reopen":  # it undoes all that came before it, for this fault alone
            break
        if entry.action not in _STATUS_AFTER:
            continue
        seen = _seen_in(entry, episode)
        if entry.until and entry.until <= now:
            if episode.raised_at <= entry.until:
                lapsed.append(Handling(entry=entry, came_back="date_passed", assignee=assignee))
        elif seen and is_worse(episode, seen, worse_factor):
            lapsed.append(Handling(entry=entry, came_back="worse", assignee=assignee))
        else:
            return Handling(status=_STATUS_AFTER[entry.action], entry=entry, assignee=assignee)
    return lapsed[0] if lapsed else Handling(assignee=assignee)


def standing(episode: Episode, handling: Handling) -> str:
    """In a word or two: how it ended or, while it lasts, how it is handled."""
    if episode.cleared_at:
        return ENDING_WORDS[episode.ended_by or "recovery"]
    return "accepted as permanent" if handling.status == "accepted" else handling.status


def described(handling: Handling) -> str:
    """As a sentence or two; empty for a fault that nobody has touched."""
    sentences = []
    if entry := handling.entry:
        decision = f"{_STATUS_AFTER[entry.action]} by {entry.author} on {entry.time:%Y-%m-%d}"
        if entry.until:
            decision += f", until {entry.until:%Y-%m-%d}"
        if handling.came_back == "worse":
            sentences.append(f"It has got worse since it was {decision}.")
        elif handling.came_back == "date_passed":
            sentences.append(f"It was {decision}, and that date has passed.")
        else:
            sentences.append(f"It was {decision}.")
    if handling.assignee:
        sentences.append(f"It is assigned to {handling.assignee}.")
    return " ".join(sentences)


def as_seen(episode: Episode, last_measured_at: datetime) -> SeenFault:
    return SeenFault(
        fault=episode.fault,
        site=episode.site,
        part=episode.part,
        size=episode.size,
        wavelengths_nm=tuple(episode.wavelengths_nm),
        compass_deg=_sector_deg(episode),
        as_of=max(episode.raised_at, last_measured_at),
    )


def is_same_trouble(episode: Episode, seen: SeenFault) -> bool:
    """The same fault of the same part at the same site. It may be a later episode."""
    return (episode.fault, episode.part, episode.site) == (seen.fault, seen.part, seen.site)


def is_same_episode(episode: Episode, seen: SeenFault) -> bool:
    return is_same_trouble(episode, seen) and episode.raised_at <= seen.as_of + _RAISING_MOVES_BY


def is_worse(episode: Episode, seen: SeenFault, worse_factor: float) -> bool:
    """Whether it has grown, spread to another channel, or moved to another part of the sky."""
    sector_deg = _sector_deg(episode)
    has_grown = bool(episode.size and seen.size and abs(episode.size) >= worse_factor * abs(seen.size))
    has_spread = bool(seen.wavelengths_nm) and not set(episode.wavelengths_nm) <= set(seen.wavelengths_nm)
    has_moved = bool(sector_deg and seen.compass_deg and not _lies_within(sector_deg, seen.compass_deg))
    return has_grown or has_spread or has_moved


def _is_about(entry: Entry, episode: Episode) -> bool:
    """A mute or an acceptance also covers later episodes. An acknowledgement or an assignment does not."""
    if entry.action == "mute":
        return entry.fault in (None, episode.fault) and entry.part in (None, episode.part)
    if entry.action in ("accept", "reopen"):
        return _seen_in(entry, episode) is not None
    return any(is_same_episode(episode, seen) for seen in entry.seen)


def _seen_in(entry: Entry, episode: Episode) -> SeenFault | None:
    return next((seen for seen in entry.seen if is_same_trouble(episode, seen)), None)


def _sector_deg(episode: Episode) -> tuple[float, float] | None:
    first_deg, last_deg = episode.compass_from_deg, episode.compass_to_deg
    return None if first_deg is None or last_deg is None else (first_deg, last_deg)


def _lies_within(sector_deg: tuple[float, float], known_deg: tuple[float, float]) -> bool:
    """Whether the middle of a sector lies in a known one."""
    middle_deg = sector_deg[0] + (sector_deg[1] - sector_deg[0]) % 360 / 2
    known_width_deg = (known_deg[1] - known_deg[0]) % 360 or 360
    return (middle_deg - known_deg[0] + _SECTOR_MARGIN_DEG) % 360 <= known_width_deg + 2 * _SECTOR_MARGIN_DEG
