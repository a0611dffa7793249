"""The logbook, which takes over the recorded maintenance, and the notices to people."""

import json
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def upgrade() -> None:
    _copy_maintenance(*_create_logbook())
    _create_notices()


def _create_logbook() -> tuple[sa.Table, sa.Table]:
    logbook = op.create_table(
        "logbook",
        sa.Column("number", _SERIAL, primary_key=True),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("time_us", sa.BigInteger(), nullable=False),
        sa.Column("retracts", sa.Text()),
        sa.Column("entry", sa.Text(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("logbook_by_id", "logbook", ["id"], unique=True)
    op.create_index("logbook_by_instrument", "logbook", ["instrument", "action", "time_us"])
    op.create_index("logbook_by_time", "logbook", ["time_us", "number"])
    op.create_index("logbook_by_retracted", "logbook", ["retracts"])
    current = op.create_table(
        "logbook_current",
        sa.Column("instrument", sa.Text(), primary_key=True),
        sa.Column("due_us", sa.BigInteger()),
        sa.Column("entries", sa.Text(), nullable=False),
    )
    return logbook, current


def _copy_maintenance(logbook: sa.Table, current: sa.Table) -> None:
    rows = []
    by_instrument = defaultdict(list)
    visits = sa.text("SELECT instrument, time_us, note, removed FROM maintenance ORDER BY time_us, instrument")
    for visit in op.get_bind().execute(visits).all():
        entry = _as_entry(visit)
        by_instrument[visit.instrument].append(entry)
        columns = {name: entry[name] for name in ("id", "instrument", "action")}
        rows.append(columns | {"time_us": visit.time_us, "entry": json.dumps(entry)})
    op.bulk_insert(logbook, rows)
    # Due at once, so that the monitor diagnoses again where a removal was dated ahead.
    op.bulk_insert(
        current, [{"instrument": name, "due_us": 0, "entries": json.dumps(own)} for name, own in by_instrument.items()]
    )


def _as_entry(visit: Any) -> dict[str, str]:
    """Its id follows from the visit, so that two copies of one database agree."""
    time = (_EPOCH + timedelta(microseconds=visit.time_us)).isoformat()
    return {
        "id": blake2b(f"{visit.instrument}/{visit.time_us}".encode(), digest_size=6).hexdigest(),
        "instrument": visit.instrument,
        "action": "send_away" if visit.removed else "repair",
        "author": "unknown",
        "time": time,
        "written_at": time,
        "text": visit.note,
    }


def _create_notices() -> None:
    op.create_table(
        "live_instruments",
        sa.Column("instrument", sa.Text(), primary_key=True),
        sa.Column("since_us", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "replayed_until",
        sa.Column("instrument", sa.Text(), primary_key=True),
        sa.Column("time_us", sa.BigInteger(), nullable=False),
    )
    op.create_table(
        "told_faults",
        sa.Column("instrument", sa.Text(), primary_key=True),
        sa.Column("faults", sa.Text(), nullable=False),
    )
    op.create_table(
        "mail_queue",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("contact", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("queued_us", sa.BigInteger(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("next_attempt_us", sa.BigInteger(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table("digests", sa.Column("due_us", sa.BigInteger(), primary_key=True, autoincrement=False))
