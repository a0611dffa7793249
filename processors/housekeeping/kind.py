"""The declarations of these kinds."""

from processors.housekeeping.curves import dark_curves, status_curves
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
    curves=status_curves,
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
    curves=dark_curves,
    measures=False,
)
