"""The tables. A change here needs a migration in `migrations/versions`.

Times are microseconds since 1970, in UTC. Days are solar days. Structured values are JSON: as text, or, where
they are many, compressed by `packing.py`.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    Date,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    event,
    text,
)

REVISION = "0003"

metadata = MetaData()
_Serial = BigInteger().with_variant(Integer, "sqlite")


def _partial_index(name: str, *columns: str, where: str) -> Index:
    """SQLite uses it only for a query that repeats `where` to the letter."""
    index = Index(name, *columns, sqlite_where=text(where))

    @event.listens_for(index, "before_create")
    def on_postgresql_too(_: Index, connection: Connection, **__: object) -> None:
        """Naming that dialect at once would load it for every command."""
        if connection.dialect.name == "postgresql":
            index.dialect_kwargs["postgresql_where"] = text(where)

    return index


measurements = Table(
    "measurements",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("time_us", BigInteger, nullable=False),
    Column("wavelength_nm", Double, nullable=False),  # 0 for a kind that has none
    Column("revision", BigInteger, nullable=False),
    Column("arrived_us", BigInteger, nullable=False),
    Column("level", Double),  # AERONET's
    Column("source_offset", BigInteger),
    Column("source", Integer),  # a checksum of the topic and partition; NULL for a file
    Column("dictionary", Integer),
    Column("day", Date, nullable=False),
    Column("adjoining_day", Date),  # the other day whose review needs it, near solar midnight
    Column("conflicting", Boolean, nullable=False),  # copies that differ have come
    Column("awaits_retrieval", Boolean, nullable=False),
    Column("instrument", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("site", Text, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("judgement", LargeBinary, nullable=False),  # the message and its first result
    Column("amendment", LargeBinary),  # what the review and the retrieval have changed in that result
    Index("measurements_by_identity", "instrument", "time_us", "kind", "wavelength_nm", unique=True),
    _partial_index("measurements_to_retrieve", "time_us", where="awaits_retrieval"),
    _partial_index("measurements_in_conflict", "instrument", where="conflicting"),
    _partial_index("measurements_near_midnight", "instrument", "adjoining_day", where="adjoining_day IS NOT NULL"),
    _partial_index("measurements_without_dictionary", "kind", "id", where="dictionary IS NULL"),
)

# Zstandard dictionaries. None is ever changed or deleted, since measurements cannot be read without theirs.
dictionaries = Table(
    "dictionaries",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("kind", Text, nullable=False),
    Column("rules_version", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# Whoever changes an instrument's measurements or days locks its row here first.
instrument_locks = Table(
    "instrument_locks",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("generation", BigInteger, nullable=False),  # changes whenever its days do
    Column("last_pruned_day", Date),
)

# Days whose diagnosis is out of date. Writers only append, so they never wait on each other.
pending = Table(
    "pending",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("instrument", Text, nullable=False),
    Column("day", Date, nullable=False),
    Column("needs_review", Boolean, nullable=False),  # its measurements have changed
    Index("pending_by_instrument", "instrument", "day"),
    Index("pending_by_day", "day"),
    sqlite_autoincrement=True,
)

# Days that a replay has changed. They become pending when it ends.
held_days = Table(
    "held_days",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("replay", Text, primary_key=True),
)

days = Table(
    "days",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("site", Text, nullable=False),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("elevation_m", Double),
    Column("first_us", BigInteger, nullable=False),  # these two count housekeeping only where there is nothing else
    Column("last_us", BigInteger, nullable=False),
    Column("last_measured_day", Date),  # the latest day up to this one that holds more than housekeeping
    Column("last_measured_us", BigInteger),
    Column("gap_days", Integer, nullable=False),  # since the previous such day; 0 for the first, or if this is none
    Column("level", Double),  # the lowest of its measurements; NULL if any has none
    Column("has_direct_sun", Boolean, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("pruned", Boolean, nullable=False),  # its measurements are gone, so it stays as it is
    Column("diagnosed_by", Text, nullable=False),  # the rules' version and a digest of the settings
    Column("tally", Text, nullable=False),
    Column("levels", Text, nullable=False),
    Column("checkpoint", LargeBinary),  # the diagnosis's state at the end of the day; NULL once it has expired
    Index("days_of_network", "day", "first_us"),
    Index("days_by_site", "site", "day"),
    Index("days_by_latitude", "latitude", "day"),
    _partial_index("days_after_gap", "day", where="gap_days > 1"),
    _partial_index("days_with_sun", "day", "instrument", "site", "latitude", "longitude", where="has_direct_sun"),
    _partial_index("days_unpruned", "instrument", "diagnosed_by", "day", where="NOT pruned"),
)

instruments = Table(
    "instruments",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("last_day", Date, nullable=False),
    Column("summary", Text, nullable=False),
)

episodes = Table(
    "episodes",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("fault", Text, primary_key=True),
    Column("raised_us", BigInteger, primary_key=True),
    Column("site", Text, nullable=False),
    Column("cleared_us", BigInteger),
    Column("closing_day", Date),  # the day whose measurements ended it
    Column("episode", Text, nullable=False),
    Index("episodes_by_closing", "closing_day"),
)

# Changes that are stored but not yet on a topic.
outbox = Table(
    "outbox",
    metadata,
    Column("id", _Serial, primary_key=True),
    # Format 0001 queued one notice a row, in these four. A fault's revision was NULL, and stood for the id.
    Column("subject", Text),
    Column("instrument", Text),
    Column("revision", Integer),
    Column("body", Text),
    Column("size", Integer, nullable=False, server_default="1"),  # how many notices
    Column("notices", LargeBinary),
    sqlite_autoincrement=True,
)

dead_letters = Table(
    "dead_letters",
    metadata,
    Column("digest", BigInteger, primary_key=True, autoincrement=False),
    Column("refused_us", BigInteger, nullable=False),
    Column("origin", Text, nullable=False),
    Column("field", Text),
    Column("problem", Text, nullable=False),
    Column("source", BigInteger, nullable=False),  # a digest of its file's real path, or else of its origin
    Column("edition", Text, nullable=False),  # changes with the file or topic, so that a new refusal shows
    Column("sort_key", LargeBinary, nullable=False),
    Column("cleared", Boolean, nullable=False),
    Index("dead_letters_by_refusal", "refused_us"),
    Index("dead_letters_by_source", "source"),
)

# How far each watched file has been read.
files_read = Table(
    "files_read",
    metadata,
    Column("digest", BigInteger, primary_key=True, autoincrement=False),  # a path can be too long for an index
    Column("path", Text, nullable=False),
    Column("mark", Text, nullable=False),
)

# How far each partition has been read into this database.
read_offsets = Table(
    "read_offsets",
    metadata,
    Column("source", Text, primary_key=True),
    Column("next_offset", BigInteger, nullable=False),
)

# How far each unfinished replay has come.
replays = Table(
    "replays",
    metadata,
    Column("key", Text, primary_key=True),
    Column("state", Text, nullable=False),
)

counters = Table(
    "counters",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Double, nullable=False),
)

# What holds for the whole database, such as the settings that it is diagnosed with.
facts = Table(
    "facts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)
