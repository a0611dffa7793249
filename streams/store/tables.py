"""The tables. A change here needs a migration in `migrations/versions`.

Times are microseconds since 1970, in UTC. Days are solar days. Structured values are JSON text.
"""

from sqlalchemy import BigInteger, Boolean, Column, Date, Double, Index, Integer, MetaData, Table, Text, text

REVISION = "0002"

metadata = MetaData()
_Serial = BigInteger().with_variant(Integer, "sqlite")

measurements = Table(
    "measurements",
    metadata,
    Column("key", Text, primary_key=True),  # the measurement's identity
    Column("instrument", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("time_us", BigInteger, nullable=False),
    Column("wavelength_nm", Double, nullable=False),  # 0 for direct Sun
    Column("site", Text, nullable=False),
    Column("day", Date, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("digest", BigInteger, nullable=False),  # of the message and its first result, to tell a repeat
    Column("sent_us", BigInteger, nullable=False),  # of two messages with one identity, the later sent holds
    Column("revision", Integer, nullable=False),
    Column("awaits_retrieval", Boolean, nullable=False),
    Column("result", Text, nullable=False),
    Column("first_result", Text),  # what `judge` gave, where a later stage changed it
    Column("message", Text, nullable=False),
    Index("measurements_by_instrument", "instrument", "time_us"),
    Index(
        "measurements_awaiting_retrieval",
        "time_us",
        sqlite_where=text("awaits_retrieval = 1"),
        postgresql_where=text("awaits_retrieval"),
    ),
)

# Days whose review and diagnosis are out of date. Writers only append, so they never wait on each other.
pending = Table(
    "pending",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("instrument", Text, nullable=False),
    Column("day", Date, nullable=False),
    Column("held", Boolean, nullable=False),  # until the replay that wrote it ends
    Index("pending_in_turn", "held", "id"),
    Index("pending_by_instrument", "instrument", "day"),
    sqlite_autoincrement=True,
)

days = Table(
    "days",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("site", Text, nullable=False),
    Column("first_us", BigInteger, nullable=False),
    Column("last_us", BigInteger, nullable=False),
    Column("gap_days", Integer, nullable=False),  # since the instrument's previous day; 0 for its first
    Column("simulated", Boolean, nullable=False),
    Column("pruned", Boolean, nullable=False),  # its measurements are gone, so it stays as it is
    Column("diagnosed_by", Text, nullable=False),
    Column("tally", Text, nullable=False),
    Column("levels", Text, nullable=False),
    Column("state", Text, nullable=False),  # the diagnosis's checkpoint at the end of the day
    Index("days_of_network", "day", "first_us"),
    Index("days_after_gap", "day", sqlite_where=text("gap_days > 1"), postgresql_where=text("gap_days > 1")),
)

network_days = Table(
    "network_days",
    metadata,
    Column("day", Date, primary_key=True),
    Column("first_us", BigInteger, nullable=False),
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

maintenance = Table(
    "maintenance",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("time_us", BigInteger, primary_key=True),
    Column("note", Text, nullable=False),
    Column("removed", Boolean, nullable=False),
)

# Changes that are stored but not yet on a topic.
outbox = Table(
    "outbox",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("subject", Text, nullable=False),
    Column("instrument", Text, nullable=False),
    Column("revision", Integer),
    Column("body", Text, nullable=False),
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
    Index("dead_letters_by_time", "refused_us"),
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
