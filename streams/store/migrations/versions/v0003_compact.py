"""The compact format. This only sets the large tables aside, for `moving.py`."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_SET_ASIDE = {
    "measurements": ("measurements_by_instrument", "measurements_awaiting_retrieval"),
    "days": ("days_of_network", "days_after_gap"),
    "dead_letters": ("dead_letters_by_time",),
    "pending": ("pending_in_turn", "pending_by_instrument"),
}


def upgrade() -> None:
    for table, indexes in _SET_ASIDE.items():
        for index in indexes:
            op.drop_index(index, table)
        op.rename_table(table, f"released_{table}")
    op.drop_table("maintenance")  # the logbook has it
    op.drop_table("network_days")  # it followed from the days
    _create_measurements()
    _create_days()
    _create_pending()
    _create_dead_letters()
    _create_small_tables()
    _pack_the_outbox()


def _required(name: str, kind: sa.types.TypeEngine[object] | type) -> sa.Column[object]:
    return sa.Column(name, kind, nullable=False)


def _create_partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def _create_measurements() -> None:
    op.create_table(
        "measurements",
        sa.Column("id", _SERIAL, primary_key=True),
        _required("time_us", sa.BigInteger),
        _required("wavelength_nm", sa.Double),
        _required("revision", sa.BigInteger),
        _required("arrived_us", sa.BigInteger),
        sa.Column("level", sa.Double),
        sa.Column("source_offset", sa.BigInteger),
        sa.Column("source", sa.Integer),
        sa.Column("dictionary", sa.Integer),
        _required("day", sa.Date),
        sa.Column("adjoining_day", sa.Date),
        _required("conflicting", sa.Boolean),
        _required("awaits_retrieval", sa.Boolean),
        _required("instrument", sa.Text),
        _required("kind", sa.Text),
        _required("site", sa.Text),
        _required("verdict", sa.Text),
        _required("judgement", sa.LargeBinary),
        sa.Column("amendment", sa.LargeBinary),
    )
    identity = ["instrument", "time_us", "kind", "wavelength_nm"]
    op.create_index("measurements_by_identity", "measurements", identity, unique=True)
    _create_partial_index("measurements_to_retrieve", "measurements", ["time_us"], "awaits_retrieval")
    _create_partial_index("measurements_in_conflict", "measurements", ["instrument"], "conflicting")
    adjoining = ["instrument", "adjoining_day"]
    _create_partial_index("measurements_near_midnight", "measurements", adjoining, "adjoining_day IS NOT NULL")
    _create_partial_index("measurements_without_dictionary", "measurements", ["kind", "id"], "dictionary IS NULL")
    op.create_table(
        "dictionaries",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        _required("kind", sa.Text),
        _required("rules_version", sa.Text),
        _required("content", sa.LargeBinary),
    )


def _create_days() -> None:
    op.create_table(
        "days",
        sa.Column("instrument", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        _required("site", sa.Text),
        sa.Column("latitude", sa.Double),
        sa.Column("longitude", sa.Double),
        sa.Column("elevation_m", sa.Double),
        _required("first_us", sa.BigInteger),
        _required("last_us", sa.BigInteger),
        sa.Column("last_measured_day", sa.Date),
        sa.Column("last_measured_us", sa.BigInteger),
        _required("gap_days", sa.Integer),
        sa.Column("level", sa.Double),
        _required("has_direct_sun", sa.Boolean),
        _required("simulated", sa.Boolean),
        _required("pruned", sa.Boolean),
        _required("diagnosed_by", sa.Text),
        _required("tally", sa.Text),
        _required("levels", sa.Text),
        sa.Column("checkpoint", sa.LargeBinary),
    )
    op.create_index("days_of_network", "days", ["day", "first_us"])
    op.create_index("days_by_site", "days", ["site", "day"])
    op.create_index("days_by_latitude", "days", ["latitude", "day"])
    _create_partial_index("days_after_gap", "days", ["day"], "gap_days > 1")
    place = ["day", "instrument", "site", "latitude", "longitude"]
    _create_partial_index("days_with_sun", "days", place, "has_direct_sun")
    _create_partial_index("days_unpruned", "days", ["instrument", "diagnosed_by", "day"], "NOT pruned")
    op.create_table(
        "instrument_locks",
        sa.Column("instrument", sa.Text, primary_key=True),
        _required("generation", sa.BigInteger),
        sa.Column("last_pruned_day", sa.Date),
    )
    op.execute(
        "INSERT INTO instrument_locks SELECT instrument, 0, max(day) FROM released_days WHERE pruned "
        "GROUP BY instrument"
    )


def _create_pending() -> None:
    op.create_table(
        "pending",
        sa.Column("id", _SERIAL, primary_key=True),
        _required("instrument", sa.Text),
        _required("day", sa.Date),
        _required("needs_review", sa.Boolean),
        sqlite_autoincrement=True,
    )
    op.create_index("pending_by_instrument", "pending", ["instrument", "day"])
    op.create_index("pending_by_day", "pending", ["day"])
    op.create_table(
        "held_days",
        sa.Column("instrument", sa.Text, primary_key=True),
        sa.Column("day", sa.Date, primary_key=True),
        sa.Column("replay", sa.Text, primary_key=True),
    )
    op.execute(
        "INSERT INTO pending (instrument, day, needs_review) "
        "SELECT instrument, day, true FROM released_pending WHERE NOT held ORDER BY id"
    )
    op.execute("INSERT INTO held_days SELECT DISTINCT instrument, day, '' FROM released_pending WHERE held")
    op.drop_table("released_pending")


def _create_dead_letters() -> None:
    op.create_table(
        "dead_letters",
        sa.Column("digest", sa.BigInteger, primary_key=True, autoincrement=False),
        _required("refused_us", sa.BigInteger),
        _required("origin", sa.Text),
        sa.Column("field", sa.Text),
        _required("problem", sa.Text),
        _required("source", sa.BigInteger),
        _required("edition", sa.Text),
        _required("sort_key", sa.LargeBinary),
        _required("cleared", sa.Boolean),
    )
    op.create_index("dead_letters_by_refusal", "dead_letters", ["refused_us"])
    op.create_index("dead_letters_by_source", "dead_letters", ["source"])


def _create_small_tables() -> None:
    op.create_table(
        "files_read",
        sa.Column("digest", sa.BigInteger, primary_key=True, autoincrement=False),
        _required("path", sa.Text),
        _required("mark", sa.Text),
    )
    op.create_table(
        "read_offsets", sa.Column("source", sa.Text, primary_key=True), _required("next_offset", sa.BigInteger)
    )
    op.create_table("facts", sa.Column("name", sa.Text, primary_key=True), _required("value", sa.Text))


def _pack_the_outbox() -> None:
    with op.batch_alter_table("outbox", table_kwargs={"sqlite_autoincrement": True}) as outbox:
        for name in ("subject", "instrument", "body"):
            outbox.alter_column(name, existing_type=sa.Text, nullable=True)
        outbox.add_column(sa.Column("size", sa.Integer, nullable=False, server_default="1"))
        outbox.add_column(sa.Column("notices", sa.LargeBinary))
