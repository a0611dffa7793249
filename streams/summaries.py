"""What is told of a day, and of an instrument as of its last."""

from processors.health.diagnosis import status
from processors.health.model import Status
from processors.health.silence import Presence
from processors.health.state import HealthState
from processors.kinds import KINDS
from processors.rules import Rules
from streams.days import Complain, Screened, crash


def presence(screened: Screened) -> Presence:
    """With no `kinds` on a day of nothing but housekeeping, which then gives the times."""
    day = screened.day
    messages = day.own(day.messages)
    measuring = {kind for kind in {one.kind for one in messages} if KINDS[kind].measures}
    measured = [one for one in messages if one.kind in measuring]
    first, last = (measured or messages)[0], (measured or messages)[-1]
    levels = [one.level for one in measured if one.level is not None]
    level = min(levels, default=None) if len(levels) == len(measured) else None
    kinds = tuple(sorted(measuring))
    return Presence(day.instrument, messages[-1].site, day.date, first.time, last.time, kinds, level, last.simulated)


def status_of(instrument: str, state: HealthState, rules: Rules, complain: Complain) -> Status:
    """After a crash, the open faults are all that it tells."""
    try:
        return status(state, rules, instrument)
    except Exception as error:
        complain(crash(f"status of {instrument}", error))
        return Status(drift={}, findings={}, open_episodes=list(state.open_episodes), sky_map=[])
