"""How a reason is declared. Each kind lists its own, and `kinds.py` gathers them."""

from typing import Literal, NamedTuple

# "weather" is cloud or the time of day. "site" is what stands around the instrument, or what is known of the place.
Cause = Literal["weather", "site", "instrument"]
# Under the default rules. A published profile may reject where those only mask.
Effect = Literal["rejects", "masks", "notes"]


class ReasonCode(NamedTuple):
    code: str
    words: str
    cause: Cause
    effect: Effect
    unit: str = ""  # of the value and the limit; "%" shows a share, which is stored from 0 to 1, as a percentage
    measure: str = ""  # what the value is, such as "sky over aureole gain"


COMMON_REASONS = (
    ReasonCode("no_coordinates", "the site has no coordinates", "site", "rejects"),
    ReasonCode("crashed", "the check crashed, which is a bug to report", "instrument", "notes"),
)
