"""What is stored of a diagnosed day, and who needs to know when it changes."""

from collections.abc import Sequence
from datetime import date
from operator import attrgetter

from sqlalchemy import Connection

from processors.health.state import HealthState
from processors.messages import Site
from processors.rules import RULES_VERSION
from streams.store.days import COMPARED_KIND, DayRow, as_checkpoint
from streams.store.records import as_json, to_us
from streams.store.results import StoredResult, message_of
from streams.store.tally import Tally, measures

_seen_by_next_day = attrgetter("checkpoint", "diagnosed_by", "last_measured_day", "last_measured_us")
_seen_by_silence = attrgetter("place", "first_us", "last_us", "last_measured_day", "gap_days", "level", "tally")


def described(
    day: date,
    stored: Sequence[StoredResult],
    place: Site,
    tally: Tally,
    previous: DayRow | None,
    levels: dict[str, float],
    state: HealthState,
    diagnosed_by: str,
) -> DayRow:
    """The row of a day whose `stored` results are in order of time."""
    measured = [one for one in stored if measures(one.result.kind)]
    first, last = (measured or stored)[0].result, (measured or stored)[-1].result
    measured_before = previous.last_measured_day if previous else None
    aeronet_levels = [one.level for one in measured if one.level is not None]
    return DayRow(
        instrument=last.instrument,
        day=day,
        site=place.name,
        latitude=place.latitude,
        longitude=place.longitude,
        elevation_m=place.elevation_m,
        first_us=to_us(first.time),
        last_us=to_us(last.time),
        last_measured_day=day if measured else measured_before,
        last_measured_us=to_us(last.time) if measured else previous.last_measured_us if previous else None,
        gap_days=(day - measured_before).days if measured and measured_before else 0,
        level=min(aeronet_levels, default=None) if len(aeronet_levels) == len(measured) else None,
        has_direct_sun=COMPARED_KIND in tally.verdicts,
        simulated=last.simulated,
        diagnosed_by=diagnosed_by,
        tally=as_json(tally),
        levels=as_json(levels),
        checkpoint=as_checkpoint(state),
    )


def place_of(connection: Connection, stored: StoredResult) -> Site:
    """Results of the first version have no coordinates, but their messages do."""
    message = message_of(connection, stored) if stored.result.rules_version != RULES_VERSION else None
    return message.site if message else stored.result.place


def differs_for_next_day(old: DayRow | None, new: DayRow | None) -> bool:
    return old is None or new is None or _seen_by_next_day(old) != _seen_by_next_day(new)


def differs_for_silence(old: DayRow | None, new: DayRow | None) -> bool:
    return old is None or new is None or _seen_by_silence(old) != _seen_by_silence(new)
