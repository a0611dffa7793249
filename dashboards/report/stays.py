"""Each instrument's stay at a site during the period: how complete its data are, and how much of them was kept."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from dashboards.report.period import DAY, Period
from processors.health.model import Episode
from processors.health.silence import is_polar_night
from streams.instrument_state import InstrumentState
from streams.instrument_state.counts import summed
from streams.instrument_state.past import PastState
from streams.store import logbook, queries
from streams.store.database import Store
from streams.store.records import Day, Deployment
from streams.store.tally import Tally


class Stay(NamedTuple):
    instrument: InstrumentState
    site: str
    days: dict[date, Day]  # those with a measurement
    missed_days: set[date]  # those on which one was expected, and none came
    tally: Tally

    @property
    def expected_days(self) -> int:
        return len(self.days) + len(self.missed_days)

    def of_kind(self, kind: str) -> Tally:
        return Tally({kind: self.tally.verdicts.get(kind, {})})


def stays_of(store: Store, one: InstrumentState, past: PastState, period: Period, now: datetime) -> list[Stay]:
    """Oldest first: one for each deployment that reaches into the period, even if nothing came of it."""
    name = one.instrument
    stored = list(queries.days(store, [name], since=period.first_day, until=period.last_day + DAY))
    deployments = queries.deployments(store, name)
    excused = _days_away(store, name, period)
    stays = []
    for deployment in deployments:
        if deployment.site not in past.sites:
            continue
        own = [day for day in stored if deployment.first_day <= day.day <= deployment.last_day]
        days = {day.day: day for day in own if day.tally.count()}
        is_present = deployment is deployments[-1]
        until = _expected_until(one, deployment, past.faults, now) if is_present else deployment.last_day
        missed = {day for day in period.days if deployment.first_day <= day <= until} - days.keys() - excused
        if is_present:
            missed = {day for day in missed if not is_polar_night(day, one.site)}
        if own or missed or (is_present and deployment.first_day <= period.last_day):
            stays.append(Stay(one, deployment.site, days, missed, summed(day.tally for day in own)))
    return stays


def _expected_until(one: InstrumentState, deployment: Deployment, faults: Sequence[Episode], now: datetime) -> date:
    """An archive is not incomplete for having an end. Today's data may be still to come."""
    yesterday = now.date() - DAY
    if one.away:
        return max(deployment.last_day, one.away.time.date())
    if one.is_up_to_date(now):
        return yesterday
    silent_until = [
        episode.cleared_at.date() if episode.cleared_at else yesterday
        for episode in faults
        if episode.fault == "silent"
    ]
    return max([deployment.last_day, *silent_until])


def _days_away(store: Store, instrument: str, period: Period) -> set[date]:
    """The period's days from each removal to the next measurement."""
    away = set()
    for visit in logbook.visits(store, [instrument]):
        if visit.removed and visit.time < period.end:
            left_on = visit.time.date()
            back = list(queries.days(store, [instrument], since=left_on + DAY, limit=1))
            away |= {day for day in period.days if left_on <= day < (back[0].day if back else date.max)}
    return away
