from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from processors.health.model import DayOutcome, Status
from processors.kinds import Result
from processors.rules import Rules


class HealthState(Struct):
    """PLACEHOLDER. All that the diagnosis remembers between days. `HealthState()` is the start."""


def advance(
    state: HealthState, day: Sequence[Result], maintenance: Sequence[datetime], rules: Rules
) -> tuple[HealthState, DayOutcome]:
    return state, DayOutcome({}, [])


def status(state: HealthState, rules: Rules) -> Status:
    return Status(drift={}, findings={}, open_episodes=[], sky_map=[])
