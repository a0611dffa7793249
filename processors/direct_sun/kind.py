"""The declaration of this kind."""

from processors.direct_sun.curves import FIGURES, curves, day_curves
from processors.direct_sun.judge import judge_direct_sun
from processors.direct_sun.message import DirectSun, joined
from processors.direct_sun.observations import observations
from processors.direct_sun.reasons import REASONS
from processors.direct_sun.result import DirectSunResult
from processors.kind import Kind

DIRECT_SUN = Kind(
    title="Direct Sun",
    message=DirectSun,
    result=DirectSunResult,
    topic="direct-sun",
    reasons=REASONS,
    judge=judge_direct_sun,
    observations=observations,
    curves=curves,
    figures=FIGURES,
    day_curves=day_curves,
    needs_whole_day=True,  # `joint.py` reviews it, since the day's scans bear on that
    is_corrected=lambda reading, correction: True,
    silent_after_days=lambda rules: rules.health.direct_sun_silent_after_days,
    calibrates=True,
    join=joined,
)
