"""An instrument gone silent.

Measurement time has no clock, so the rest of the network stands in for one: a gap is silence only where others kept
reporting through it. A stopped pipeline, or a lone file with months missing, raises nothing.
"""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from processors.health.faults.silent import FAULT
from processors.health.model import Ending, Episode
from processors.health.settings import HealthSettings
from processors.health.solar import noon_elevation_deg
from processors.messages import Site
from processors.rules import Rules
from processors.sites import same_site

# After a break in the whole network of more than this, those who report again say nothing of those who do not.
LONGEST_BREAK = timedelta(days=60)
# A gap that is not silence within this time never becomes it.
LONGEST_WAIT = timedelta(days=365)
# An instrument that measured at the site within this time before another stopped is its neighbour, not its successor.
NEIGHBOUR_WITHIN = timedelta(days=30)

_DAY = timedelta(days=1)
_REMOVAL_SLACK = _DAY  # people note the day of a removal more readily than its hour
_LOWEST_NOON_DEG = 10.0  # a photometer starts at an air mass of 7, with the Sun 8° high
_ALWAYS_LIT_DEG = 56.0  # of latitude
_ASSURED_LEVEL = 2.0
_CLOUDY_DAYS = 4


class Gap(NamedTuple):
    """The time after one of an instrument's days, until its next if there is one."""

    instrument: str
    site: Site
    simulated: bool
    only_direct_sun: bool
    level: float | None  # AERONET's, where the last day came from its downloads
    last_day: date
    last_at: datetime
    next_day: date | None
    next_at: datetime | None


class Reports(NamedTuple):
    """The instruments that measured on one day, and before that on the same earlier day."""

    previous_day: date
    instruments: int
    first_at: datetime
    # Of a single instrument: the most days between two of its days, within `LONGEST_BREAK` of this one.
    longest_step_days: int


class Stay(NamedTuple):
    """Another instrument's days at one site."""

    instrument: str
    site: Site
    first_day: date
    first_at: datetime
    last_at: datetime


def silent_after_days(only_direct_sun: bool, settings: HealthSettings) -> int:
    return settings.direct_sun_silent_after_days if only_direct_sun else settings.silent_after_days


def due_at(last_at: datetime, site: Site, only_direct_sun: bool, rules: Rules) -> datetime:
    """When, by the wall clock, an instrument that last measured at `last_at` counts as silent."""
    needed, counted, due = silent_after_days(only_direct_sun, rules.health), 0, last_at
    while counted < needed and due - last_at < needed * _DAY + LONGEST_WAIT:
        due += _DAY
        counted = 0 if is_polar_night(due.date(), site) else counted + 1
    return due


def is_polar_night(day: date, site: Site) -> bool:
    """Whether the Sun stays too low to be measured. The count of silent days starts afresh after such days."""
    latitude = site.latitude or 0.0
    return abs(latitude) > _ALWAYS_LIT_DEG and noon_elevation_deg(day, latitude) < _LOWEST_NOON_DEG


def is_end_of_download(gap: Gap, settings: HealthSettings) -> bool:
    """Whether the gap comes from what was downloaded, rather than from the instrument.

    People ask AERONET for whole years or months, and its assured level leaves out whatever it could not assure.
    """
    if gap.level is None:
        return False
    earliest_silence = gap.last_day + silent_after_days(gap.only_direct_sun, settings) * _DAY
    ends_with_year = earliest_silence.year > gap.last_day.year
    ends_with_month = (gap.last_day + _DAY).day == 1
    return gap.level >= _ASSURED_LEVEL or ends_with_year or ends_with_month or _skips_whole_months(gap)


def _skips_whole_months(gap: Gap) -> bool:
    """Give or take a few cloudy days at either end."""
    first_missing = gap.last_day + _CLOUDY_DAYS * _DAY
    if gap.next_day is None or max(first_missing.day, gap.next_day.day) > _CLOUDY_DAYS:
        return False
    return gap.next_day.replace(day=1) > first_missing


def silent_since(
    gap: Gap, network: Iterable[tuple[date, Sequence[Reports]]], settings: HealthSettings
) -> datetime | None:
    """When the gap became silence, if it did. `network` gives the reports of each later day, in order.

    A day counts only if an unbroken line of reports leads to it from the gap's start. So a download of other years
    is no witness, and neither is an instrument whose clock has jumped.
    """
    needed = silent_after_days(gap.only_direct_sun, settings)
    counted, reached = 0, gap.last_day
    for day, reports in network:
        if day >= (gap.next_day or date.max) or day - reached > LONGEST_BREAK or day - gap.last_day > LONGEST_WAIT:
            break
        linked = [one for one in reports if one.previous_day <= reached and day - one.previous_day <= LONGEST_BREAK]
        # A long step in one instrument's days may be a jump of its clock. Two do not jump together.
        if sum(one.instruments for one in linked) < 2:
            linked = [one for one in linked if one.longest_step_days <= needed]
        if not linked:
            continue
        reached = day
        counted = 0 if is_polar_night(day, gap.site) else counted + 1
        if counted == needed:
            return min(one.first_at for one in linked)
    return None


def silence(
    gap: Gap, raised_at: datetime, removals: Sequence[datetime], others: Iterable[Stay], rules: Rules
) -> Episode | None:
    """The episode of a gap that became silence at `raised_at`. None if the instrument had left service by then."""
    ends: list[tuple[datetime | None, Ending]] = [
        (removal_after(gap.last_at, removals), "removal"),
        (registered_end(gap.instrument, gap.last_day, rules), "removal"),
        (replaced_at(gap, others), "replacement"),
        (gap.next_at, "recovery"),
    ]
    cleared_at, ended_by = min(((at, ending) for at, ending in ends if at), default=(None, None))
    if cleared_at and cleared_at <= raised_at:
        return None
    return Episode(
        instrument=gap.instrument,
        site=gap.site.name,
        fault=FAULT.name,
        began_at=gap.last_at,
        raised_at=raised_at,
        cleared_at=cleared_at,
        ended_by=ended_by,
        evidence={
            "silent_days": round((raised_at - gap.last_at) / _DAY, 2),
            "limit_days": silent_after_days(gap.only_direct_sun, rules.health),
        },
        summary=f"Nothing came after {gap.last_at:%Y-%m-%d %H:%M} UTC, while other instruments kept reporting.",
        remedy=FAULT.remedy,
        simulated=gap.simulated,
    )


def registered_end(instrument: str, last_day: date, rules: Rules) -> datetime | None:
    """When the register ends the deployment in which the instrument last measured."""
    deployment = rules.register.deployment(instrument, last_day)
    if deployment is None or deployment.until is None or deployment.until == date.max:
        return None
    return datetime.combine(deployment.until + _DAY, time(), UTC)


def removal_after(last_at: datetime, removals: Sequence[datetime]) -> datetime | None:
    """When an instrument whose last measurement was at `last_at` left service, if it did."""
    return min((max(moment, last_at) for moment in removals if moment >= last_at - _REMOVAL_SLACK), default=None)


def after_removal(open_episodes: Sequence[Episode], last_at: datetime, removals: Sequence[datetime]) -> list[Episode]:
    """An instrument that is out of service has no open fault."""
    removed_at = removal_after(last_at, removals)
    return [replace(one, cleared_at=removed_at, ended_by="removal") if removed_at else one for one in open_episodes]


def replaced_at(gap: Gap, others: Iterable[Stay]) -> datetime | None:
    """When another instrument took over at the site. `others` reach back to `NEIGHBOUR_WITHIN` before the gap.

    Files without an instrument number name it after the site, so it may go on under a number, or the reverse.
    """
    here = [stay for stay in others if same_site(stay.site, gap.site)]
    neighbours = {stay.instrument for stay in here if stay.first_day < gap.last_day}
    successors = [stay for stay in here if stay.instrument not in neighbours or _is_renamed(gap, stay)]
    return min((max(stay.first_at, gap.last_at) for stay in successors if stay.last_at > gap.last_at), default=None)


def _is_renamed(gap: Gap, stay: Stay) -> bool:
    return stay.site.name == gap.site.name and gap.site.name in (gap.instrument, stay.instrument)
