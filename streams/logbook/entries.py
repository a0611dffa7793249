"""A logbook entry, and the actions that one can record."""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import force_setattr

from processors.messages import Name, in_utc
from streams.wording import fault_title

Action = Literal["note", "repair", "acknowledge", "assign", "accept", "mute", "reopen", "send_away", "retract"]

ACTION_TITLES: dict[Action, str] = {
    "note": "Note",
    "repair": "Repair",
    "acknowledge": "Acknowledged",
    "assign": "Assigned",
    "accept": "Accepted as permanent",
    "mute": "Muted",
    "reopen": "Reopened",
    "send_away": "Sent away",
    "retract": "Retraction",
}
# Somebody handled the instrument, so its drift starts afresh.
VISITS: tuple[Action, ...] = ("repair", "send_away")

MAX_TEXT_LENGTH = 4000

EntryId = Annotated[str, Meta(pattern=r"^[0-9a-f]{12}\Z")]


class SeenFault(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A fault as it stood when somebody learnt of it. Against this, it can be told to have got worse."""

    fault: Name
    site: Name
    part: str = ""
    size: float | None = None
    wavelengths_nm: tuple[int, ...] = ()
    compass_deg: tuple[float, float] | None = None  # clockwise from the first
    # In measurement time. An episode raised days after this is another one.
    as_of: Annotated[datetime, Meta(tz=True)]


class Entry(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """It is never changed. A mistake is mended by a retraction, which is an entry too."""

    id: EntryId
    instrument: Name
    action: Action
    author: Name
    time: datetime  # when it happened
    written_at: datetime
    text: str = ""
    fault: Name | None = None  # None stands for the whole instrument
    part: Name | None = None  # picks one of a fault's episodes, as "870 nm" does
    until: datetime | None = None  # when a mute ends, or the instrument is due back
    assignee: Name | None = None
    retracts: EntryId | None = None
    seen: tuple[SeenFault, ...] = ()

    def __post_init__(self) -> None:
        for field in ("time", "written_at", "until"):
            if moment := getattr(self, field):
                force_setattr(self, field, in_utc(moment, field))


class ListedEntry(Struct, frozen=True):
    entry: Entry
    retracted: bool
    undoes: Entry | None = None  # the entry that it retracts


def headline(entry: Entry, undoes: Entry | None = None) -> str:
    """What the entry does, in a few words: "Muted: Play in the robot, until 2025-05-01"."""
    if undoes:
        return f"Retraction of “{headline(undoes)}”, by {undoes.author} on {undoes.time:%Y-%m-%d}"
    details = []
    if entry.fault:
        details.append(fault_title(entry.fault, entry.part))
    if entry.assignee:
        details.append(f"to {entry.assignee}")
    if entry.until:
        details.append(f"{'due back' if entry.action == 'send_away' else 'until'} {entry.until:%Y-%m-%d}")
    if entry.retracts:
        details.append(f"entry {entry.retracts}")
    title = ACTION_TITLES[entry.action]
    return f"{title}: {', '.join(details)}" if details else title
