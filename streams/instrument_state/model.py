"""An instrument's state, and the order in which instruments need attention."""

from datetime import datetime
from typing import Literal, get_args

from msgspec import Struct

from processors.calibration.history import ChannelLoss
from processors.health.fault_list import declared_fault
from processors.health.model import Drift, Episode, Event, Finding, LaboratoryAdvice
from processors.messages import Site
from streams.instrument_state.cautions import Caution
from streams.logbook.entries import Entry
from streams.logbook.handling import Handling
from streams.store.tally import Tally

# Worst first. Only a range of dates gives `no_data` and `no_fault`.
State = Literal[
    "faulty",
    "watch",
    "acknowledged",
    "muted",
    "not_evaluated",
    "no_recent_data",
    "no_data",
    "partly_evaluated",
    "no_fault",
    "healthy",
    "removed",
]
STATES: tuple[State, ...] = get_args(State)
STATE_TITLES: dict[State, str] = {
    "faulty": "Faulty",
    "watch": "Watch",
    "acknowledged": "Acknowledged",
    "muted": "Muted",
    "not_evaluated": "Not evaluated",
    "no_recent_data": "No recent data",
    "no_data": "Nothing came",
    "partly_evaluated": "Partly evaluated",
    "no_fault": "No fault raised",
    "healthy": "Healthy",
    "removed": "Out of service",
}


class InstrumentState(Struct, kw_only=True):
    instrument: str
    site: Site
    simulated: bool
    state: State
    last_measured_at: datetime
    faults: list[Episode]  # those that need attention first, then by urgency
    handling: list[Handling] = []  # one for each of `faults`
    cautions: list[Caution] = []
    watches: dict[str, str] = {}  # by fault, where its evidence falls short of raising it
    events: list[Event] = []
    findings: dict[str, Finding] = {}
    drift: dict[str, Drift] = {}
    calibration: tuple[ChannelLoss, ...] = ()
    laboratory: LaboratoryAdvice | None = None
    tally: Tally
    due_at: datetime | None = None  # when it counts as silent; None once nothing more is expected of it
    last_visit_at: datetime | None = None
    away: Entry | None = None  # the entry that took it out of service
    never_left: Entry | None = None  # a send-away after which it went on measuring
    muted_until: datetime | None = None  # where the whole instrument is muted

    def is_up_to_date(self, now: datetime) -> bool:
        """Whether it is in service, and not overdue."""
        return self.away is None and self.due_at is not None and now <= self.due_at

    @property
    def is_due_for_laboratory(self) -> bool:
        """One that is out of service may be there already."""
        return self.laboratory is not None and self.laboratory.is_due and self.state != "removed"

    @property
    def handled_faults(self) -> list[tuple[Episode, Handling]]:
        return list(zip(self.faults, self.handling or [Handling()] * len(self.faults), strict=True))


def worst_first(one: InstrumentState) -> tuple[object, ...]:
    """A key that sorts instruments by their need of attention."""
    error = one.drift.get("total_error_deg")
    counted = [episode for episode, handling in one.handled_faults if handling.status != "accepted"]
    return (
        STATES.index(one.state),
        [most_urgent_first(episode) for episode in counted[:1]],
        [caution.days_to_limit for caution in one.cautions[:1]],
        -round(error.level, 2) if error else 0.0,  # rounded, so that rows do not trade places over noise
        one.instrument,
    )


def most_urgent_first(episode: Episode) -> tuple[bool, int, float]:
    """A key that sorts episodes: the open ones first, by how much of the data each fault costs."""
    return episode.cleared_at is not None, declared_fault(episode.fault).urgency, episode.raised_at.timestamp()
