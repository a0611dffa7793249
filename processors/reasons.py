"""How a reason is declared. Each kind lists its own, and `kinds.py` gathers them."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from processors.results import Result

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
    ReasonCode(
        "sun_clouded",
        "a direct-Sun reading just beside it saw cloud",
        "weather",
        "rejects",
        " s",
        "time to that reading",
    ),
)


def cause_of_rejection(result: Result, declared: Mapping[str, ReasonCode]) -> Cause | None:
    """None if it was kept. A reason that only masked a reading has no say."""
    if result.verdict != "rejected":
        return None
    found = [declared.get(reason.code) for reason in result.reasons]
    # The weightiest reason comes first, and rejects even where its kind usually masks.
    causes = [one.cause for place, one in enumerate(found) if one and (place == 0 or one.effect == "rejects")]
    if "weather" in causes:
        return "weather"
    return causes[0] if causes else "instrument"
