"""An instrument gone silent.

Measurement time has no clock, so the rest of the network stands in for one: a gap is silence only
where others kept reporting. A stopped pipeline, or a lone file with months missing, raises nothing.
"""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from msgspec.structs import replace

from processors.health.faults.silent import FAULT
from processors.health.model import Episode
from processors.health.settings import HealthSettings
from processors.health.solar import noon_elevation_deg
from processors.messages import Site
from processors.rules import Rules

_DAY = timedelta(days=1)
_LOWEST_NOON_DEG = 10.0
_ALWAYS_LIT_DEG = 56.0
# People note the day of a removal more readily than its hour.
_REMOVAL_SLACK = timedelta(days=1)


class Gap(NamedTuple):
    instrument: str
    site: str
    simulated: bool
    only_direct_sun: bool
    last_day: date
    last_at: datetime
    next_day: date | None
    next_at: datetime | None


def silence(
    gap: Gap, network: Sequence[tuple[date, datetime]], removals: Sequence[datetime], settings: HealthSettings
) -> Episode | None:
    """`network` holds, in order, each solar day on which anyone measured, with its first moment."""
    needed = settings.direct_sun_silent_after_days if gap.only_direct_sun else settings.silent_after_days
    index = bisect_right(network, gap.last_day, key=lambda entry: entry[0]) + needed - 1
    if index >= len(network) or (gap.next_day and network[index][0] >= gap.next_day):
        return None
    raised_at = network[index][1]
    removed_at = removal_after(gap.last_at, removals)
    ends = [moment for moment in (removed_at, gap.next_at) if moment]
    if ends and min(ends) <= raised_at:
        return None
    cleared_at = min(ends, default=None)
    return Episode(
        instrument=gap.instrument,
        site=gap.site,
        fault="silent",
        raised_at=raised_at,
        cleared_at=cleared_at,
        ended_by=None if cleared_at is None else "removal" if cleared_at == removed_at else "recovery",
        evidence={"silent_days": round((raised_at - gap.last_at) / timedelta(days=1), 2), "limit_days": needed},
        summary=f"Nothing came after {gap.last_at:%Y-%m-%d %H:%M} UTC, while other instruments kept reporting.",
        remedy=FAULT.remedy,
        simulated=gap.simulated,
    )


def removal_after(last_at: datetime, removals: Sequence[datetime]) -> datetime | None:
    """When an instrument whose last measurement was at `last_at` left service, if it did."""
    return min((max(moment, last_at) for moment in removals if moment >= last_at - _REMOVAL_SLACK), default=None)


def after_removal(open_episodes: Sequence[Episode], last_at: datetime, removals: Sequence[datetime]) -> list[Episode]:
    """An instrument that is out of service has no open fault."""
    removed_at = removal_after(last_at, removals)
    return [replace(one, cleared_at=removed_at, ended_by="removal") if removed_at else one for one in open_episodes]


def silent_after_days(only_direct_sun: bool, settings: HealthSettings) -> int:
    return settings.direct_sun_silent_after_days if only_direct_sun else settings.silent_after_days


def due_at(last_at: datetime, site: Site, only_direct_sun: bool, rules: Rules) -> datetime:
    """When, by the wall clock, an instrument that last measured at `last_at` counts as silent."""
    waiting_days, due = silent_after_days(only_direct_sun, rules.health), last_at
    while waiting_days:
        due += _DAY
        waiting_days -= not is_polar_night(due.date(), site)
    return due


def is_polar_night(day: date, site: Site) -> bool:
    """Whether the Sun stays too low to be measured."""
    latitude = site.latitude or 0.0
    return abs(latitude) > _ALWAYS_LIT_DEG and noon_elevation_deg(day, latitude) < _LOWEST_NOON_DEG
