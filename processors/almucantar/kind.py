"""The declaration of this kind."""

from processors.almucantar.curves import FIGURES, curves, day_curves
from processors.almucantar.judge import judge_almucantars
from processors.almucantar.message import Almucantar, share_angles
from processors.almucantar.observations import observations
from processors.almucantar.result import AlmucantarResult
from processors.almucantar.review import review_almucantars
from processors.kind import Kind
from processors.retrieval.reasons import REASONS as RETRIEVAL_REASONS
from processors.retrieval.retrieve import retrieve_aerosol
from processors.scans.batch import is_corrected
from processors.scans.reasons import REASONS

ALMUCANTAR = Kind(
    title="Almucantar",
    message=Almucantar,
    result=AlmucantarResult,
    topic="sky-scans",
    reasons=(*REASONS, *RETRIEVAL_REASONS),
    judge=judge_almucantars,
    is_corrected=is_corrected,
    observations=observations,
    curves=curves,
    figures=FIGURES,
    day_curves=day_curves,
    compact=share_angles,
    review=review_almucantars,
    retrieve=retrieve_aerosol,
)
