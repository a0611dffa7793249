"""Each instrument's state, decided once for the page, the metrics, the notices and the report."""

from streams.instrument_state.cautions import Caution, beyond
from streams.instrument_state.deciding import instrument_states
from streams.instrument_state.model import STATE_TITLES, STATES, InstrumentState, State, most_urgent_first, worst_first

__all__ = [
    "STATES",
    "STATE_TITLES",
    "Caution",
    "InstrumentState",
    "State",
    "beyond",
    "instrument_states",
    "most_urgent_first",
    "worst_first",
]
