"""The tables. A change here needs a migration in `migrations/versions`.

Times are microseconds since 1970, in UTC. Days are solar days. Structured values are JSON: as text, or as a
Zstandard frame where they are large. `messages` and the logbook hold what came. All else follows from them.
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

REVISION = "0004"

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


# Messages as they were read, whatever the settings. Each batch adds rows, and the evaluation of a day merges them.
messages = Table(
    "messages",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("first_id", BigInteger),  # of the rows that it has merged, which keeps the order of storing
    Column("first_us", BigInteger, nullable=False),
    Column("last_us", BigInteger, nullable=False),
    Column("revision", BigInteger, nullable=False),  # of the first verdicts on them
    Column("utc_date", Date, nullable=False),
    Column("read_as", Text, nullable=False),  # the instrument that the messages name
    Column("kind", Text, nullable=False),
    Column("sites", Text, nullable=False),  # those that they state
    Column("copies", LargeBinary, nullable=False),
    Index("messages_by_date", "read_as", "utc_date"),
    sqlite_autoincrement=True,
)

# Where the register gives an instrument messages that name another, as files without a number name their site.
aliases = Table(
    "aliases",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("read_as", Text, primary_key=True),
)

results = Table(
    "results",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("first_us", BigInteger, nullable=False),
    Column("last_us", BigInteger, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("copies", Integer, nullable=False),  # how many different ones they come from
    Column("counts", Text, nullable=False),  # by site, kind and verdict
    Column("conflicting", Text),  # the indices of those of which differing copies came
    Column("lines", LargeBinary, nullable=False),  # one result a line, in order of time
    _partial_index("results_in_conflict", "instrument", where="conflicting IS NOT NULL"),
)

# Whoever changes an instrument's days locks its row here first.
instrument_locks = Table(
    "instrument_locks",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("generation", BigInteger, nullable=False),  # changes whenever its days do
    Column("last_pruned_day", Date),
)

# Days that wait for their evaluation. Writers only append, so they never wait on each other.
pending = Table(
    "pending",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("instrument", Text, nullable=False),
    Column("day", Date, nullable=False),
    Column("outdated", Boolean, nullable=False),  # by other settings or a new version
    Column("answers", LargeBinary),  # what a worker has published at once on the messages that made it pending
    Index("pending_by_instrument", "instrument", "day"),
    Index("pending_by_day", "day"),
    _partial_index("pending_outdated", "instrument", "day", where="outdated"),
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
    Column("simulated", Boolean, nullable=False),
    Column("pruned", Boolean, nullable=False),  # its measurements are gone, so it stays as it is
    Column("compared", BigInteger),  # a checksum of the results that neighbours compare; NULL if it has none
    Column("compared_with", Text),  # its neighbours, each with that checksum as it then was
    Column("tally", Text, nullable=False),
    Column("levels", Text, nullable=False),
    Column("closed", Text),  # the episodes that it ended
    Column("record", Text),  # what it leaves for the calibration history
    Column("correction", Text),  # that its results were delivered with
    Column("published_correction", Text),  # that of its results on the topic, which small changes do not reach
    Column("checkpoint", LargeBinary),  # the diagnosis's state at the end of the day; NULL once it has expired
    Index("days_of_network", "day", "first_us"),
    Index("days_by_site", "site", "day"),
    Index("days_by_latitude", "latitude", "day"),
    _partial_index("days_after_gap", "day", where="gap_days > 1"),
    _partial_index("days_closing", "instrument", "day", where="closed IS NOT NULL"),
    _partial_index("days_unpruned", "instrument", "day", where="NOT pruned"),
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
    Column("began_us", BigInteger, nullable=False),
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
    Column("size", Integer, nullable=False),  # how many notices
    Column("notices", LargeBinary, nullable=False),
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

# What holds for the whole database, such as the settings that it is evaluated with.
facts = Table(
    "facts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)
