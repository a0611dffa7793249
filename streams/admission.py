"""The one rule by which every command admits a message."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.settings import Settings


def admit(batch: Batch, settings: Settings, now: datetime | None = None) -> Iterator[Received | BadInput]:
    """The batch, item for item, with each message that lies in the future refused."""
    latest = (now or datetime.now(UTC)) + timedelta(hours=settings.store.future_tolerance_h)
    for item in batch:
        if isinstance(item, Received) and item.message.time > latest:
            problem = f"{item.message.time:%Y-%m-%d %H:%M} lies in the future: check the instrument's clock"
            yield BadInput(item.origin, problem, "time")
        else:
            yield item
