"""The declaration of these kinds."""

from processors.kind import Kind
from processors.pointing.curves import CROSS_FIGURES, MATRIX_FIGURES, cross_curves, cross_day_curves, matrix_curves
from processors.pointing.judge import judge_crosses, judge_matrices
from processors.pointing.message import Cross, Matrix
from processors.pointing.observations import cross_observations, matrix_observations
from processors.pointing.reasons import REASONS
from processors.pointing.result import CrossResult, MatrixResult

CROSS = Kind(
    title="Cross",
    message=Cross,
    result=CrossResult,
    topic="crosses",
    reasons=REASONS,
    judge=judge_crosses,
    observations=cross_observations,
    curves=cross_curves,
    figures=CROSS_FIGURES,
    day_curves=cross_day_curves,
)

MATRIX = Kind(
    title="Matrix",
    message=Matrix,
    result=MatrixResult,
    topic="crosses",
    reasons=REASONS,
    judge=judge_matrices,
    observations=matrix_observations,
    curves=matrix_curves,
    figures=MATRIX_FIGURES,
)
