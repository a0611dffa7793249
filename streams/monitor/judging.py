"""The part of ingesting that needs no database, so that any process can do it."""

from collections import deque
from datetime import UTC, datetime

import msgspec

from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.intake.admission import admit
from streams.intake.judging import crash, judge_each
from streams.settings import Settings
from streams.store.saving import Judged

_unpack_judged = msgspec.msgpack.Decoder(list[Judged]).decode


class Prepared(list[Judged | BadInput]):
    """Between processes it travels as MessagePack, in a third of the time that pickling each item would take."""

    def __reduce__(self) -> tuple[object, ...]:
        refusals = [item if isinstance(item, BadInput) else None for item in self]
        return _unpacked, (refusals, msgspec.msgpack.encode([item for item in self if isinstance(item, Judged)]))


def _unpacked(refusals: list[BadInput | None], packed: bytes) -> Prepared:
    judged = iter(_unpack_judged(packed))
    return Prepared(refusal or next(judged) for refusal in refusals)


def prepare(settings: Settings, batch: Batch) -> Prepared:
    """The batch, item for item: each message admitted, judged and encoded, or else refused."""
    admitted = admit(batch, settings, datetime.now(UTC))
    # Each result is freed as soon as it is encoded, while it is still in the processor's cache.
    outcomes = deque(judge_each([item for item in admitted if isinstance(item, Received)], settings.rules))
    prepared = Prepared()
    for item in admitted:
        if isinstance(item, BadInput):
            prepared.append(item)
        elif isinstance(outcome := outcomes.popleft(), BadInput):
            prepared.append(outcome)
        else:
            try:
                prepared.append(Judged.of(item.message, outcome))
            except Exception as error:
                prepared.append(crash(item.origin, error))
    return prepared
