"""Messages as they were read, and results by the day. This sets the large tables aside, for `moving.py`."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import msgspec
import sqlalchemy as sa
import zstandard
from alembic import op

revision = "0004"
down_revision = "0003"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_OLD_INDEXES = {
    "measurements": ("to_retrieve", "in_conflict", "near_midnight", "without_dictionary"),
    "days": ("of_network", "by_site", "by_latitude", "after_gap", "with_sun", "unpruned"),
}


def upgrade() -> None:
    for table, indexes in _OLD_INDEXES.items():
        for index in indexes:
            op.drop_index(f"{table}_{index}", table)
        op.rename_table(table, f"{table}_0003")
    if sa.inspect(op.get_bind()).has_table("released_measurements"):  # the rows of format 0001
        op.create_index(
            "released_in_order", "released_measurements", ["instrument", "time_us", "kind", "wavelength_nm"]
        )
    _create_messages()
    _create_results()
    _create_days()
    _alter_pending()
    _add_onsets()
    _pack_the_outbox()
    _keep_only_own_settings()
    # A watched file whose end was not yet dealt with is read again.
    op.get_bind().execute(sa.text("DELETE FROM files_read WHERE mark NOT LIKE :ended"), {"ended": '%"pause":null%'})


def _required(name: str, kind: sa.types.TypeEngine[object] | type) -> sa.Column[object]:
    return sa.Column(name, kind, nullable=False)


def _create_partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def _create_messages() -> None:
    op.create_table(
        "messages",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("first_id", sa.BigInteger),
        *(_required(name, sa.BigInteger) for name in ("first_us", "last_us", "revision")),
        _required("utc_date", sa.Date),
        *(_required(name, sa.Text) for name in ("read_as", "kind", "sites")),
        _required("copies", sa.LargeBinary),
        sqlite_autoincrement=True,
    )
    op.create_index("messages_by_date", "messages", ["read_as", "utc_date"])
    op.create_table("aliases", *(sa.Column(name, sa.Text, primary_key=True) for name in ("instrument", "read_as")))


def _create_results() -> None:
    op.create_table(
        "results",
        sa.Column("instrument", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        *(_required(name, sa.BigInteger) for name in ("first_us", "last_us", "revision")),
        _required("copies", sa.Integer),
        _required("counts", sa.Text),
        sa.Column("conflicting", sa.Text),
        _required("lines", sa.LargeBinary),
    )
    _create_partial_index("results_in_conflict", "results", ["instrument"], "conflicting IS NOT NULL")


def _create_days() -> None:
    op.create_table(
        "days",
        sa.Column("instrument", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        _required("site", sa.Text),
        *(sa.Column(name, sa.Double) for name in ("latitude", "longitude", "elevation_m")),
        *(_required(name, sa.BigInteger) for name in ("first_us", "last_us")),
        sa.Column("last_measured_day", sa.Date),
        sa.Column("last_measured_us", sa.BigInteger),
        _required("gap_days", sa.Integer),
        sa.Column("level", sa.Double),
        *(_required(name, sa.Boolean) for name in ("simulated", "pruned")),
        sa.Column("compared", sa.BigInteger),
        sa.Column("compared_with", sa.Text),
        *(_required(name, sa.Text) for name in ("tally", "levels")),
        *(sa.Column(name, sa.Text) for name in ("closed", "record", "correction", "published_correction")),
        sa.Column("checkpoint", sa.LargeBinary),
    )
    op.create_index("days_of_network", "days", ["day", "first_us"])
    op.create_index("days_by_site", "days", ["site", "day"])
    op.create_index("days_by_latitude", "days", ["latitude", "day"])
    _create_partial_index("days_after_gap", "days", ["day"], "gap_days > 1")
    _create_partial_index("days_closing", "days", ["instrument", "day"], "closed IS NOT NULL")
    _create_partial_index("days_unpruned", "days", ["instrument", "day"], "NOT pruned")


def _alter_pending() -> None:
    op.execute("ALTER TABLE pending RENAME COLUMN needs_review TO outdated")
    op.add_column("pending", sa.Column("answers", sa.LargeBinary))
    _create_partial_index("pending_outdated", "pending", ["instrument", "day"], "outdated")
    # Format 0001 did not say which replay held a day, so none could release it.
    op.execute(
        "INSERT INTO pending (instrument, day, outdated) SELECT instrument, day, true FROM held_days WHERE replay = ''"
    )
    op.execute("DELETE FROM held_days WHERE replay = ''")


def _add_onsets() -> None:
    op.add_column("episodes", sa.Column("began_us", sa.BigInteger))
    update = sa.text(
        "UPDATE episodes SET began_us = :began_us "
        "WHERE instrument = :instrument AND fault = :fault AND raised_us = :raised_us"
    )
    for row in op.get_bind().execute(sa.text("SELECT instrument, fault, raised_us, episode FROM episodes")).all():
        began_at = json.loads(row.episode).get("began_at")
        began_us = (
            (datetime.fromisoformat(began_at) - _EPOCH) // timedelta(microseconds=1) if began_at else row.raised_us
        )
        op.get_bind().execute(update, {**row._asdict(), "began_us": began_us})
    with op.batch_alter_table("episodes") as episodes:
        episodes.alter_column("began_us", existing_type=sa.BigInteger, nullable=False)


def _pack_the_outbox() -> None:
    """Format 0001 queued one notice a row. A fault's revision was NULL, and stood for the id."""
    unpacked = sa.text("SELECT id, subject, instrument, revision, body FROM outbox WHERE notices IS NULL")
    update = sa.text("UPDATE outbox SET notices = :notices WHERE id = :id")
    for row_id, subject, instrument, number, body in op.get_bind().execute(unpacked).all():
        notice = {"subject": subject, "instrument": instrument, "revision": number or row_id, "body": body.encode()}
        op.get_bind().execute(update, {"id": row_id, "notices": zstandard.compress(msgspec.msgpack.encode([notice]))})
    with op.batch_alter_table("outbox", table_kwargs={"sqlite_autoincrement": True}) as outbox:
        for name in ("subject", "instrument", "revision", "body"):
            outbox.drop_column(name)
        outbox.alter_column("size", existing_type=sa.Integer, server_default=None)
        outbox.alter_column("notices", existing_type=sa.LargeBinary, nullable=False)


def _keep_only_own_settings() -> None:
    """Format 0003 spelt out every default, which would then outlive the version that had it."""
    stored = op.get_bind().scalar(sa.text("SELECT value FROM facts WHERE name = 'rules'"))
    if stored is None:
        return
    book = json.loads(stored)
    defaults = json.loads(Path(__file__).parents[1].joinpath("defaults_of_rules_2.json").read_bytes())
    own = {name: _changes(rules, defaults) for name, rules in book["instruments"].items()}
    value = json.dumps({"network": _changes(book["network"], defaults), "instruments": own})
    op.get_bind().execute(sa.text("UPDATE facts SET value = :value WHERE name = 'rules'"), {"value": value})


def _changes(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    changed = {key: value for key, value in table.items() if value != defaults.get(key)}
    return {
        key: _changes(one, defaults[key]) if isinstance(defaults.get(key), dict) else one
        for key, one in changed.items()
    }
