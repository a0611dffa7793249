"""An instrument gone silent.

Measurement time has no clock, so the rest of the network stands in for one: a gap is silence where others kept
reporting through it. Files with months missing raise nothing. A running monitor adds the wall clock.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple, Protocol

from processors.health.faults.silent import FAULT
from processors.health.model import Ending, Episode
from processors.kinds import KINDS
from processors.maintenance import Maintenance, removal_after
from processors.messages import Site
from processors.rules import Rules
from processors.sites import same_site
from processors.sun import noon_elevation_deg

# After a break in the whole network of more than this, those who report again say nothing of those who do not.
LONGEST_BREAK = timedelta(days=60)
# A gap that is not silence within this time never becomes it.
LONGEST_WAIT = timedelta(days=365)
# An instrument that measured at the site within this time before another stopped is its neighbour, not its successor.
NEIGHBOUR_WITHIN = timedelta(days=30)

_DAY = timedelta(days=1)
_LOWEST_NOON_DEG = 10.0  # a photometer starts at an air mass of 7, with the Sun 8° high
_ALWAYS_LIT_DEG = 56.0  # of latitude
_ASSURED_LEVEL = 2.0
_CLOUDY_DAYS = 4


class Presence(NamedTuple):
    """An instrument's measuring at one site, on a day or from that day on. Housekeeping does not count."""

    instrument: str
    site: Site
    day: date
    first_at: datetime
    last_at: datetime
    kinds: tuple[str, ...] = ()
    level: float | None = None  # AERONET's, where all came from its downloads
    simulated: bool = False


class Gap(NamedTuple):
    """The time after one of an instrument's days, until its next if there is one."""

    last: Presence
    next_day: date | None = None
    next_at: datetime | None = None


class Report(NamedTuple):
    """An instrument has measured again on a day, with a clock that is not known to be wrong."""

    instrument: str
    previous_day: date
    first_at: datetime


class Network(Protocol):
    """The days of all instruments, read only as far as a gap needs them."""

    def reports_after(self, day: date) -> Iterable[tuple[date, Sequence[Report]]]:
        """Each later day that has any, in order."""

    def longest_step_days(self, instrument: str, since: date, until: date) -> int:
        """The most days by which one of its days in this range follows the one before."""

    def others_near(self, gap: Gap) -> Iterable[Presence]:
        """At least those at its site, from `NEIGHBOUR_WITHIN` before the gap until it ended."""


def shortest_limit_days(rules: Rules) -> int:
    return _limit_days([tag for tag, kind in KINDS.items() if kind.measures], rules)


def due_at(last: Presence, rules: Rules) -> datetime:
    """When, by the wall clock, an instrument counts as silent after this day."""
    needed, counted, due = _limit_days(last.kinds, rules), 0, last.last_at
    while counted < needed and due - last.last_at < needed * _DAY + LONGEST_WAIT:
        due += _DAY
        counted = 0 if is_polar_night(due.date(), last.site) else counted + 1
    return due


def is_polar_night(day: date, site: Site) -> bool:
    """Whether the Sun stays too low to be measured. The count of silent days starts afresh after such days."""
    latitude = site.latitude or 0.0
    return abs(latitude) > _ALWAYS_LIT_DEG and noon_elevation_deg(day, latitude) < _LOWEST_NOON_DEG


def silent_since(gap: Gap, network: Network, rules: Rules) -> datetime | None:
    """When the others' reports made the gap silence, if they did.

    A day counts only if an unbroken line of reports leads to it from the gap's start. So neither a download of other
    years counts, nor an instrument whose clock has jumped.
    """
    last, needed = gap.last, _limit_days(gap.last.kinds, rules)
    if _is_end_of_download(gap, needed) or (gap.next_day and (gap.next_day - last.day).days <= needed):
        return None
    counted, reached = 0, last.day
    for day, reports in network.reports_after(last.day):
        if day >= (gap.next_day or date.max) or day - reached > LONGEST_BREAK or day - last.day > LONGEST_WAIT:
            break
        linked = [one for one in reports if one.previous_day <= reached and day - one.previous_day <= LONGEST_BREAK]
        if not linked:
            continue
        # A long step in one instrument's days may be a jump of its clock. Two do not jump together.
        if len(linked) == 1 and network.longest_step_days(linked[0].instrument, day - LONGEST_BREAK, day) > needed:
            continue
        reached = day
        counted = 0 if is_polar_night(day, last.site) else counted + 1
        if counted == needed:
            return min(one.first_at for one in linked)
    return None


def excuse(
    gap: Gap, visits: Sequence[Maintenance], network: Network, rules: Rules
) -> tuple[datetime, Ending] | tuple[None, None]:
    """From when nothing more is expected of the instrument, and why."""
    removal = removal_after(gap.last.last_at, visits)
    ends: list[tuple[datetime | None, Ending]] = [
        (removal.time if removal else None, "removal"),
        (_registered_end(gap.last, rules), "removal"),
        (_replacement(gap, network), "replacement"),
    ]
    return min(((at, ending) for at, ending in ends if at), default=(None, None))


def silence(
    gap: Gap, raised_at: datetime, visits: Sequence[Maintenance], network: Network, rules: Rules
) -> Episode | None:
    """The episode of a gap that became silence at `raised_at`. None if the instrument had left service by then."""
    episode = _episode(gap, raised_at, rules)
    excused_at, ending = excuse(gap, visits, network, rules)
    if excused_at and excused_at < (gap.next_at or excused_at + _DAY):
        episode.cleared_at, episode.ended_by = excused_at, ending
    return None if episode.cleared_at and episode.cleared_at <= raised_at else episode


def due_back_at(gap: Gap, visits: Sequence[Maintenance]) -> datetime | None:
    """By its latest removal before the gap ended, if it was sent away with a date."""
    latest = [visit for visit in visits if visit.removed and (gap.next_at is None or visit.time < gap.next_at)][-1:]
    removal = removal_after(gap.last.last_at, latest)
    return removal.until if removal else None


def not_back(gap: Gap, due_back: datetime, rules: Rules) -> Episode | None:
    """The episode of an instrument that was sent away until a time which has passed. None if it was back by then."""
    if gap.next_at and gap.next_at <= due_back:
        return None
    episode = _episode(gap, due_back, rules)
    episode.began_at = due_back
    episode.summary = f"It was due back on {due_back:%Y-%m-%d}. {episode.summary}"
    episode.remedy = "Ask where it is. Send it away again with a new date, or see that its files arrive."
    return episode


def _episode(gap: Gap, raised_at: datetime, rules: Rules) -> Episode:
    last = gap.last
    return Episode(
        instrument=last.instrument,
        site=last.site.name,
        fault=FAULT.name,
        began_at=last.last_at,
        raised_at=raised_at,
        cleared_at=gap.next_at,
        ended_by="recovery" if gap.next_at else None,
        evidence={
            "silent_days": round((raised_at - last.last_at) / _DAY, 2),
            "limit_days": _limit_days(last.kinds, rules),
        },
        summary=f"Nothing came after {last.last_at:%Y-%m-%d %H:%M} UTC.",
        remedy=FAULT.remedy,
        simulated=last.simulated,
    )


def _limit_days(kinds: Iterable[str], rules: Rules) -> int:
    """A stored kind may be one that this version does not list."""
    limits = (KINDS[tag].silent_after_days(rules) for tag in kinds if tag in KINDS)
    return min(limits, default=rules.health.silent_after_days)


def _is_end_of_download(gap: Gap, limit_days: int) -> bool:
    """Whether the gap comes from what was downloaded, rather than from the instrument.

    People ask AERONET for whole years or months, and its assured level leaves out whatever it could not assure.
    """
    last = gap.last
    if last.level is None:
        return False
    ends_with_year = (last.day + limit_days * _DAY).year > last.day.year
    ends_with_month = (last.day + _DAY).day == 1
    return last.level >= _ASSURED_LEVEL or ends_with_year or ends_with_month or _skips_whole_months(gap)


def _skips_whole_months(gap: Gap) -> bool:
    """Give or take a few cloudy days at either end."""
    first_missing = gap.last.day + _CLOUDY_DAYS * _DAY
    if gap.next_day is None or max(first_missing.day, gap.next_day.day) > _CLOUDY_DAYS:
        return False
    return gap.next_day.replace(day=1) > first_missing


def _registered_end(last: Presence, rules: Rules) -> datetime | None:
    """When the register ends the deployment in which the instrument last measured."""
    deployment = rules.register.deployment(last.instrument, last.day)
    if deployment is None or deployment.until is None or deployment.until == date.max:
        return None
    return datetime.combine(deployment.until + _DAY, time(), UTC)


def _replacement(gap: Gap, network: Network) -> datetime | None:
    """A successor mostly comes soon, which spares reading the years since."""
    soon = Gap(gap.last, min(gap.next_day or date.max, gap.last.day + LONGEST_BREAK))
    return _replaced_at(gap.last, network.others_near(soon)) or _replaced_at(gap.last, network.others_near(gap))


def _replaced_at(last: Presence, others: Iterable[Presence]) -> datetime | None:
    """When another instrument took over at the site.

    Files without an instrument number name it after the site, so it may go on under a number, or the reverse.
    """
    here = [other for other in others if same_site(other.site, last.site)]
    neighbours = {other.instrument for other in here if other.day < last.day}
    successors = [other for other in here if other.instrument not in neighbours or _is_renamed(last, other)]
    return min((max(one.first_at, last.last_at) for one in successors if one.last_at > last.last_at), default=None)


def _is_renamed(last: Presence, other: Presence) -> bool:
    return other.site.name == last.site.name and last.site.name in (last.instrument, other.instrument)
