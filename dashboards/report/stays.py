"""Each instrument's stay at a site during the period: how complete its data are, and how much of them was kept."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from dashboards.report.period import DAY, Period
from processors.health.silence import is_polar_night
from processors.kinds import declared
from streams.instrument_state import InstrumentState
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


def stays_of(store: Store, one: InstrumentState, period: Period, site: str | None, now: datetime) -> list[Stay]:
    """Oldest first. A stay of which nothing came and nothing was expected is left out."""
    name = one.instrument
    stored = list(queries.days(store, [name], since=period.first_day, until=period.last_day + DAY))
    deployments = queries.deployments(store, name)
    excused = _days_away(store, name, period)
    stays = []
    for deployment in deployments:
        if site not in (None, deployment.site):
            continue
        own = [day for day in stored if deployment.first_day <= day.day <= deployment.last_day]
        days = {day.day: day for day in own if day.tally.count()}
        is_present = deployment is deployments[-1]
        until = _expected_until(one, deployment, now) if is_present else deployment.last_day
        missed = {day for day in period.days if deployment.first_day <= day <= until} - days.keys() - excused
        if is_present:
            missed = {day for day in missed if not is_polar_night(day, one.site)}
        if days or missed:
            stays.append(Stay(one, deployment.site, days, missed, summed([day.tally for day in own])))
    return stays


def summed(tallies: Sequence[Tally]) -> Tally:
    total = Tally()
    for tally in tallies:
        total.add(tally)
    return total


def kept_share(tally: Tally) -> float | None:
    """The yield: the share of measurements that are clear or partial. None where there are none."""
    return 1 - tally.count("rejected") / tally.count() if tally.count() else None


def leading_reason(tally: Tally) -> str:
    """The commonest reason to reject, in words."""
    counts: Counter[str] = Counter()
    for kind, reasons in tally.reasons.items():
        if tally.verdicts.get(kind, {}).get("rejected"):
            counts.update({code: count for code, count in reasons.items() if declared(code).effect == "rejects"})
    return declared(counts.most_common(1)[0][0]).words if counts else ""


def _expected_until(one: InstrumentState, deployment: Deployment, now: datetime) -> date:
    """An archive is not incomplete for having an end. Today's data may be still to come."""
    is_awaited = one.is_up_to_date(now) or any(episode.fault == "silent" for episode in one.faults)
    if one.away:
        return max(deployment.last_day, one.away.time.date())
    return now.date() - DAY if is_awaited else deployment.last_day


def _days_away(store: Store, instrument: str, period: Period) -> set[date]:
    """The period's days from each removal to the next measurement."""
    away = set()
    for visit in logbook.visits(store, [instrument]):
        if visit.removed and visit.time < period.end:
            left_on = visit.time.date()
            back = list(queries.days(store, [instrument], since=left_on + DAY, limit=1))
            away |= {day for day in period.days if left_on <= day < (back[0].day if back else date.max)}
    return away
