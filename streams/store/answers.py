"""What a worker has published at once on a day's new copies. It waits in the day's pending mark, and goes with it."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import msgspec
from msgspec import Struct
from sqlalchemy import Connection, bindparam, select

from processors.identity import Identity
from streams.store.database import in_parts
from streams.store.packing import UNREADABLE, compress, decompress
from streams.store.tables import pending

_OF_MARKS = (
    select(pending.c.day, pending.c.answers)
    .where(pending.c.id.in_(bindparam("ids", expanding=True)), pending.c.answers.is_not(None))
    .order_by(pending.c.id)
)

_LOG = logging.getLogger(__name__)


class Answer(Struct, array_like=True, gc=False):
    """On one copy."""

    identity: Identity
    line: bytes = b""  # the first verdict as JSON; empty if the copy is still owed its result
    rules_digest: str = ""  # of the rules that gave it; empty if a correction went into it too


Answers = dict[Identity, list[Answer]]  # a day's, each measurement's in the order given

_read_answers = msgspec.msgpack.Decoder(list[Answer]).decode


def packed(answers: Sequence[Answer]) -> bytes:
    return compress(msgspec.msgpack.encode(answers))


def of_marks(connection: Connection, ids: Sequence[int]) -> dict[date, Answers]:
    """By the day of the mark."""
    found: dict[date, Answers] = defaultdict(dict)
    for part in in_parts(ids):
        for day, value in connection.execute(_OF_MARKS, {"ids": part}):
            try:
                for answer in _read_answers(decompress(value)):
                    found[day].setdefault(answer.identity, []).append(answer)
            except UNREADABLE as error:
                _LOG.warning("The first verdicts of %s cannot be read, so they are published again: %s", day, error)
    return found
