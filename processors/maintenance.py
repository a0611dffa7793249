"""What the logbook tells the diagnosis: repairs, and removals from service."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from processors.health.model import Episode

REMOVAL_SLACK = timedelta(days=1)  # people note the day of a removal more readily than its hour


class Maintenance(Struct):
    instrument: str
    time: datetime
    note: str
    removed: bool = False  # taken out of service, so its silence is no fault
    until: datetime | None = None  # when it is due back


def removal_after(last_at: datetime, visits: Sequence[Maintenance]) -> Maintenance | None:
    """The first removal of an instrument whose last measurement was at `last_at`, dated no earlier than that."""
    removals = (visit for visit in visits if visit.removed and visit.time >= last_at - REMOVAL_SLACK)
    first = min(removals, key=lambda visit: visit.time, default=None)
    return first and replace(first, time=max(first.time, last_at))


def ended_by(removal: Maintenance, open_episodes: Sequence[Episode]) -> list[Episode]:
    """An instrument that is out of service has no open fault."""
    return [replace(episode, cleared_at=removal.time, ended_by="removal") for episode in open_episodes]
