"""The aerosol properties retrieved from one almucantar."""

from typing import Literal

from msgspec import Struct

from processors.results import NotEvaluated, Reason
from processors.retrieval.settings import Method

AodSource = Literal["message", "direct_sun"]


class Retrieval(Struct, kw_only=True, gc=False):
    """The properties are given only if the iteration converged."""

    converged: bool
    ssa: float | None = None
    ssa_uncertainty: float | None = None  # one standard deviation, calibration included
    asymmetry: float | None = None
    asymmetry_uncertainty: float | None = None  # one standard deviation
    flux_asymmetry: float | None = None  # Γₐ: what the aerosol alone scatters forward, over what it scatters back
    phase_function: list[float] = []  # at the corrected scan's angles; its mean over the sphere is 1
    method: Method | None = None
    iterations: int = 0
    residual: float | None = None  # root mean square of ln(measured / modelled)
    aod: float | None = None
    aod_source: AodSource | None = None
    assumed: dict[str, float] = {}  # the fields of `atmosphere` that the message left out, with the values used
    reasons: list[Reason] = []
    not_evaluated: list[NotEvaluated] = []
