"""The tables of the logbook and of the notices to people."""

from sqlalchemy import BigInteger, Column, Index, Integer, Table, Text

from streams.store.tables import metadata

_Serial = BigInteger().with_variant(Integer, "sqlite")

# Rows are only ever added.
logbook = Table(
    "logbook",
    metadata,
    Column("number", _Serial, primary_key=True),  # the order of writing
    Column("id", Text, nullable=False),
    Column("instrument", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("time_us", BigInteger, nullable=False),
    Column("retracts", Text),
    Column("entry", Text, nullable=False),
    Index("logbook_by_id", "id", unique=True),
    Index("logbook_by_instrument", "instrument", "action", "time_us"),
    Index("logbook_by_time", "time_us", "number"),
    Index("logbook_by_retracted", "retracts"),
    sqlite_autoincrement=True,
)

# Follows from the logbook: the entries that no later one replaces. It keeps a long logbook from slowing the page.
logbook_current = Table(
    "logbook_current",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("due_us", BigInteger),  # when the next entry dated ahead takes effect
    Column("entries", Text, nullable=False),
)

# Instruments that the monitor has seen up to date. Those of an archive never are.
live_instruments = Table(
    "live_instruments",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("since_us", BigInteger, nullable=False),
)

# The latest measurement of each instrument that a replay has read. What changes before it is no news.
replayed_until = Table(
    "replayed_until",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("time_us", BigInteger, nullable=False),
)

# The open faults that the contacts have been told of.
told_faults = Table(
    "told_faults",
    metadata,
    Column("instrument", Text, primary_key=True),
    Column("faults", Text, nullable=False),
)

# Mails and chat messages that no server has taken yet.
mail_queue = Table(
    "mail_queue",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("contact", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("queued_us", BigInteger, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("next_attempt_us", BigInteger, nullable=False),
    sqlite_autoincrement=True,
)

# The times for which a digest has been queued.
digests = Table(
    "digests",
    metadata,
    Column("due_us", BigInteger, primary_key=True, autoincrement=False),
)
