"""The one rule by which `check` and the monitor admit a message."""

from datetime import datetime, timedelta

from processors.registering import completed
from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.settings import Settings


def admit(batch: Batch, settings: Settings, now: datetime) -> Batch:
    """The batch, item for item: each message completed from the register, or refused if it lies in the future."""
    latest = now + timedelta(hours=settings.store.future_tolerance_h)
    register = settings.rules.network.register
    admitted = list(batch)
    for place, item in enumerate(batch):
        if not isinstance(item, Received):
            continue
        if item.message.time > latest:
            problem = f"{item.message.time:%Y-%m-%d %H:%M} lies in the future: check the instrument's clock"
            admitted[place] = BadInput(item.origin, problem, "time")
        elif register.sites:
            admitted[place] = Received(item.origin, completed(item.message, register))
    return admitted
