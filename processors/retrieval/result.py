"""The aerosol properties retrieved from one almucantar."""

from msgspec import Struct

from processors.results import NotEvaluated, Reason


class Retrieval(Struct, kw_only=True, gc=False):
    converged: bool
    ssa: float | None = None
    ssa_uncertainty: float | None = None
    asymmetry: float | None = None
    phase_function: list[float] = []  # at the corrected scan's angles
    reasons: list[Reason] = []
    not_evaluated: list[NotEvaluated] = []
