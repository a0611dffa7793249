"""Reviews a stored day, and stores the results that this changes."""

from datetime import UTC, date, datetime, time, timedelta

from msgspec.structs import replace
from sqlalchemy import Connection, bindparam, select, update

from processors import pipeline
from processors.almucantar.result import AlmucantarResult
from processors.results import Result
from processors.rules import Rules
from streams.intake.judging import review_day
from streams.store.records import Notice, read_result, to_us
from streams.store.tables import measurements
from streams.store.writes import revise_result

_c = measurements.c
_DAY = select(_c.key, _c.revision, _c.awaits_retrieval, _c.result, _c.first_result).where(
    _c.instrument == bindparam("instrument"),
    _c.time_us.between(bindparam("from_us"), bindparam("to_us")),  # lets the index find the day
    _c.day == bindparam("day"),
)
_AWAIT_RETRIEVAL = update(measurements).where(_c.key == bindparam("old_key")).values(awaits_retrieval=True)


def review_stored_day(
    connection: Connection, instrument: str, day: date, rules: Rules
) -> tuple[list[Result], list[Notice]]:
    """The day's present results in chronological order, and a notice for each that changed."""
    noon = datetime.combine(day, time(12), UTC)
    span = {"from_us": to_us(noon - timedelta(days=1)), "to_us": to_us(noon + timedelta(days=1))}
    rows = connection.execute(_DAY, {"instrument": instrument, "day": day, **span}).all()
    stored = [read_result(row.result) for row in rows]
    first = [read_result(row.first_result) if row.first_result else now for row, now in zip(rows, stored, strict=True)]

    present, notices, awaiting = [], [], []
    for row, old, new in zip(rows, stored, review_day(first, rules), strict=True):
        if new is old or new == _before_retrieval(old):
            present.append(old)
            if pipeline.awaits_retrieval(old, rules) and not row.awaits_retrieval:
                awaiting.append({"old_key": row.key})
            continue
        present.append(new)
        awaits = pipeline.awaits_retrieval(new, rules)
        if notice := revise_result(connection, new, row.revision, awaits_retrieval=awaits):
            notices.append(notice)
    if awaiting:
        connection.execute(_AWAIT_RETRIEVAL, awaiting)
    return sorted(present, key=pipeline.chronological), notices


def _before_retrieval(result: Result) -> Result:
    return replace(result, retrieval=None) if isinstance(result, AlmucantarResult) and result.retrieval else result
