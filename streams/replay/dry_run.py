"""Which verdicts a replay would change. The database is only read."""

from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from msgspec import Struct
from sqlalchemy import select

from processors.pipeline import chronological
from processors.results import Reason, Result, Verdict
from processors.rules import Rules
from streams.errors import BadInput
from streams.intake.judging import review_day
from streams.kafka.reading import Spans, read_spans, size_of
from streams.monitor.monitor import Monitor
from streams.replay.scope import Scope
from streams.store.database import Store
from streams.store.records import read_result, to_us
from streams.store.tables import measurements


class Change(Struct):
    instrument: str
    kind: str
    time: datetime
    wavelength_nm: float | None
    stored_verdict: Verdict | None  # None where nothing is stored
    verdict: Verdict
    reasons_added: list[Reason]
    reasons_removed: list[Reason]


def rehearse(
    scratch: Monitor, scope: Scope, spans: Spans, complain: Callable[[BadInput], None], advance: Callable[[float], None]
) -> int:
    """Judge the scope into a scratch database. Gives the number of messages."""
    judged = 0
    for records, left in read_spans(scratch.settings.kafka, spans):
        batch, sent_at_s = scope.select(records)
        refused = scratch.ingest(batch, sent_at_s, replayed=True).refused if batch else []
        for bad in refused:
            complain(bad)
        judged += len(batch) - len(refused)
        advance(1 - size_of(left) / size_of(spans))
    return judged


def changes(scratch: Monitor, store: Store) -> Iterator[Change]:
    """By instrument and time. A day is reviewed whole, so a verdict just outside the scope can change too."""
    c = measurements.c
    with scratch.store.reading() as connection:
        for instrument, day in connection.execute(select(c.instrument, c.day).distinct().order_by(c.instrument, c.day)):
            stored, rehearsed = (_rows_of_day(one, instrument, day) for one in (store, scratch.store))
            yield from _changes_of_day(stored, rehearsed, scratch.settings.rules.of(instrument))


def _rows_of_day(store: Store, instrument: str, day: date) -> dict[str, Any]:
    c, noon = measurements.c, datetime.combine(day, time(12), UTC)
    around = c.time_us.between(to_us(noon - timedelta(days=1)), to_us(noon + timedelta(days=1)))  # for the index
    query = select(c.key, c.sent_us, c.message, c.result, c.first_result)
    with store.reading() as connection:
        return {
            row.key: row for row in connection.execute(query.where(c.instrument == instrument, around, c.day == day))
        }


def _changes_of_day(stored: dict[str, Any], rehearsed: dict[str, Any], rules: Rules) -> Iterator[Change]:
    rows = stored | {key: row for key, row in rehearsed.items() if not _superseded(row, stored.get(key))}
    reviewed = review_day([read_result(row.first_result or row.result) for row in rows.values()], rules)
    for key, new in sorted(zip(rows, reviewed, strict=True), key=lambda pair: chronological(pair[1])):
        old = read_result(stored[key].result) if key in stored else None
        if old is None or old.verdict != new.verdict:
            yield _change(old, new)


def _superseded(row: Any, stored: Any) -> bool:
    return bool(stored and stored.sent_us > row.sent_us and stored.message != row.message)


def _change(old: Result | None, new: Result) -> Change:
    before = old.reasons if old else []
    return Change(
        instrument=new.instrument,
        kind=new.kind,
        time=new.time,
        wavelength_nm=new.wavelength_nm,
        stored_verdict=old.verdict if old else None,
        verdict=new.verdict,
        reasons_added=[reason for reason in new.reasons if reason not in before],
        reasons_removed=[reason for reason in before if reason not in new.reasons],
    )
