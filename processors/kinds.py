"""The list of the kinds of measurement, and all that follows from it."""

import operator
from functools import reduce
from typing import Any

from processors import registering
from processors.almucantar.kind import ALMUCANTAR
from processors.direct_sun.kind import DIRECT_SUN
from processors.housekeeping.kind import DARK, STATUS
from processors.kind import Kind
from processors.pointing.kind import CROSS, MATRIX
from processors.principal_plane.kind import PRINCIPAL_PLANE
from processors.reasons import COMMON_REASONS, Cause, ReasonCode, cause_of_rejection
from processors.results import Result

# A day is reviewed in this order.
_LISTED: list[Kind] = [
    ALMUCANTAR,
    PRINCIPAL_PLANE,
    CROSS,
    MATRIX,
    DIRECT_SUN,
    STATUS,
    DARK,
]

KINDS = {kind.tag: kind for kind in _LISTED}
_REASON_LISTS = (COMMON_REASONS, registering.REASONS, *(kind.reasons for kind in _LISTED))
REASONS = {one.code: one for listed in _REASON_LISTS for one in listed}

# The unions that decoders need. For annotations there are `Message` and `Result`.
ANY_MESSAGE: Any = reduce(operator.or_, [kind.message for kind in _LISTED])
ANY_RESULT: Any = reduce(operator.or_, [kind.result for kind in _LISTED])


def declared(code: str) -> ReasonCode:
    """A stored result may hold a code that today's rules no longer give."""
    return REASONS.get(code) or ReasonCode(code, code.replace("_", " "), "instrument", "notes")


def in_words(code: str) -> str:
    return declared(code).words


def rejection_cause(result: Result) -> Cause | None:
    """Why a result was rejected, or None if it was kept."""
    return cause_of_rejection(result, REASONS)
