import json

import msgspec
import pytest

from processors.health.diagnosis import advance, status
from processors.health.released import from_released
from processors.rules import Rules
from tests.support.health import at, by_day, crosses

DAY_S = int(at(9, 16).timestamp())
EPISODE = {
    "instrument": "353",
    "site": "Valladolid",
    "fault": "field_of_view",
    "raised_at": "2025-04-08T08:00:00Z",
    "cleared_at": None,
    "evidence": {"field_of_view_deg": 1.1, "usual_deg": 1.2},
    "summary": "The field is narrow.",
    "remedy": "Look through the collimator.",
    "simulated": True,
}
CHECKPOINT = json.dumps(
    {
        "site": "Valladolid",
        "measured_at": "2025-04-10T16:00:00Z",
        "evidence": {
            "gaps": {"vertical": [DAY_S, [0.005] * 6], "horizontal": [DAY_S, [0.005] * 6]},
            "gains": {"441": [DAY_S, [0.01, 0.0, 0.01]]},
            "fields": {"visible": [DAY_S, [1.1] * 6]},
            "clock_is_wrong": True,
        },
        "usual_fields": {"visible": [DAY_S, [1.2] * 5]},
        "history": {
            "at_s": [DAY_S - 86_400, DAY_S],
            "levels": {"field_of_view_deg": [1.1, 1.1]},
            "latest": {"field_of_view_deg": [DAY_S, 1.1]},
        },
        "open_episodes": [EPISODE],
    }
)


def carried_on(field_deg):
    state, closed = from_released(CHECKPOINT), []
    for day in by_day(crosses(range(10, 14), field=field_deg)):
        state, outcome = advance(state, day, [], Rules())
        closed += outcome.closed_episodes
    return state, closed


def test_its_findings_and_history_carry_over():
    now = status(from_released(CHECKPOINT), Rules())
    found = [now.findings[fault] for fault in ("field_of_view", "robot", "gain_mismatch", "quadrant")]
    assert found == ["faulty", "healthy", "healthy", "not_evaluated"]
    assert now.drift["field_of_view_deg"].count == 2


def test_its_open_fault_stays_the_same_episode_until_the_usual_field_is_back():
    state, closed = carried_on(1.1)
    assert ([one.raised_at for one in state.open_episodes], closed) == ([at(7, 8)], [])
    state, closed = carried_on(1.2)
    assert (state.open_episodes, [one.ended_by for one in closed]) == ([], ["recovery"])


def test_what_is_no_such_checkpoint_is_refused():
    with pytest.raises(msgspec.DecodeError):
        from_released(msgspec.json.encode(carried_on(1.2)[0]))
