"""The declarations of these kinds."""

from processors.housekeeping.curves import DARK_FIGURES, STATUS_FIGURES, dark_day, status_day
from processors.housekeeping.judge import judge_darks, judge_statuses
from processors.housekeeping.message import Dark, Status
from processors.housekeeping.observations import dark_observations, status_observations
from processors.housekeeping.reasons import REASONS
from processors.housekeeping.result import DarkResult, StatusResult
from processors.kind import Kind

STATUS = Kind(
    title="Status",
    message=Status,
    result=StatusResult,
    topic="housekeeping",
    reasons=REASONS,
    judge=judge_statuses,
    observations=status_observations,
    curves=lambda message, result: [],
    figures=STATUS_FIGURES,
    day_curves=status_day,
    measures=False,
)
DARK = Kind(
    title="Dark counts",
    message=Dark,
    result=DarkResult,
    topic="housekeeping",
    reasons=REASONS,
    judge=judge_darks,
    observations=dark_observations,
    curves=lambda message, result: [],
    figures=DARK_FIGURES,
    day_curves=dark_day,
    measures=False,
)
