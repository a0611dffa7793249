"""Thin, even cirrus leaves a triplet steady. The almucantars around the reading show it."""

import math
from collections.abc import Sequence

from processors.almucantar.result import AlmucantarResult
from processors.channels import same_channel
from processors.direct_sun.settings import Version3Settings
from processors.results import Reason

_CHANNEL_NM = 1020
_FROM_DEG = 3.2  # the scattering angle at which the curvature is taken
_PATCHY = ("broken_sky", "dark_patch", "asymmetry", "too_few_angles")  # among cumulus, a bright ring is chance


def cirrus_times_s(scans: Sequence[AlmucantarResult], limits: Version3Settings) -> list[float]:
    """The Unix times of the scans that show a halo, or the aureole of ice crystals."""
    return [scan.time.timestamp() for scan in scans if _has_halo(scan) or _has_icy_aureole(scan, limits)]


def check_cirrus(unix_s: float, times_s: Sequence[float], limits: Version3Settings) -> Reason | None:
    gap_s = min((abs(unix_s - seen_s) for seen_s in times_s), default=math.inf)
    return Reason("cirrus_nearby", round(gap_s, 1), limits.cirrus_within_s) if gap_s < limits.cirrus_within_s else None


def _has_halo(scan: AlmucantarResult) -> bool:
    codes = {reason.code for reason in scan.reasons}
    return "halo" in codes and codes.isdisjoint(_PATCHY)


def _has_icy_aureole(scan: AlmucantarResult, limits: Version3Settings) -> bool:
    """Version 3's test on the curvature |B″| / (1 + B′²)^1.5 of the power law B = A φ^−q, with φ in radians.

    The curvature's slope against the angle, in logarithms, is 1 + 2q.
    """
    exponent, corrected = scan.aureole_exponent, scan.corrected
    if exponent is None or corrected is None or scan.unit != "radiance":
        return False
    if not same_channel(scan.wavelength_nm or 0, _CHANNEL_NM) or 1 + 2 * exponent <= limits.cirrus_curvature_slope:
        return False
    for angle_deg, radiance in zip(corrected.scattering_angle_deg, corrected.radiance, strict=True):
        if angle_deg >= _FROM_DEG:
            angle = math.radians(angle_deg)
            slope = exponent * radiance / angle
            bend = (exponent + 1) * slope / angle
            return bend / math.hypot(1, min(slope, 1e30)) ** 3 < limits.cirrus_curvature
    return False
