"""A cloud is in every channel, so a series catches what one scan cannot, and confirms what one scan leaves in doubt.

The method is this project's. Each scan is compared with what the others were judged to be on their own.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from processors.almucantar.delivery import DOUBT
from processors.almucantar.result import AlmucantarResult, Corrected, Withheld
from processors.almucantar.revision import lack_of_angles, signed_deg, with_masks, with_radiances, without_angles
from processors.almucantar.settings import AlmucantarSettings
from processors.results import Reason
from processors.scans.interpolation import stretched
from processors.scans.series import in_series
from processors.scans.shape import roughness

_CLOUD = frozenset({"broken_sky", "halo", "not_monotonic", "uneven_aureole", "doubtful_offset", "uneven_sky"})
_CLOUD_MASKS = frozenset({"bright_patch", "asymmetry", "rough_sky", "unsteady_reading"})
_FEWEST_OTHERS = 2
_MOST_COMPARED = 3  # the nearest channels in wavelength
_RATIO_ROUGHNESS = 0.03  # how far the ratio of two channels may lie off its own smooth curve
_FEWEST_SHARED_ANGLES = 12


def compare_channels(scans: Sequence[AlmucantarResult], limits: AlmucantarSettings) -> list[AlmucantarResult]:
    """A day's scans in order of time, each revised by the other channels of its series."""
    revised = []
    for series in in_series(scans):
        for scan in series:
            others = [other for other in series if other is not scan]
            if scan.withheld:
                revised.append(_confirmed(scan, scan.withheld, others, limits) or replace(scan, withheld=None))
            elif scan.corrected and (reason := _cloud_in_series(scan, others)):
                revised.append(scan.rejected(reason))
            else:
                revised.append(scan)
    return revised


def _codes(scan: AlmucantarResult) -> set[str]:
    return {reason.code for reason in scan.reasons}


def _cloud_in_series(scan: AlmucantarResult, others: Sequence[AlmucantarResult]) -> Reason | None:
    """Cloud hardly shows against a bright blue sky, so the last scan left of a series is seldom sound.

    A scan with no sign of cloud stands, unless the others saw a halo: cirrus can be smooth.
    """
    if any(other.verdict != "rejected" for other in others):
        return None
    telling = _CLOUD if _codes(scan) & _CLOUD_MASKS else {"halo"}
    clouded = sum(bool(_codes(other) & telling) for other in others)
    needed = max(_FEWEST_OTHERS, math.ceil(len(others) / 2))
    return Reason("series_clouded", float(clouded), float(needed)) if clouded >= needed else None


def _confirmed(
    scan: AlmucantarResult, withheld: Withheld, others: Sequence[AlmucantarResult], limits: AlmucantarSettings
) -> AlmucantarResult | None:
    """The scan kept after all, if most other channels are kept and its curve keeps a smooth ratio to one of theirs."""
    kept_others = [other for other in others if other.corrected]
    if len(kept_others) < max(_FEWEST_OTHERS, len(others) / 2):
        return None
    unseen_deg = {abs(one) for one in withheld.doubtful_azimuth_deg if not _seen_clear(one, kept_others)}
    candidate = without_angles(withheld.corrected, unseen_deg)
    needed = np.array(withheld.angles_needed, dtype=np.float64)
    if lack_of_angles(candidate, needed, limits):
        return None

    doubtful_deg = {abs(one) for one in withheld.doubtful_azimuth_deg}
    kept_others.sort(key=lambda other: abs(math.log((other.wavelength_nm or 1.0) / (scan.wavelength_nm or 1.0))))
    for other in kept_others[:_MOST_COMPARED]:
        corrected = other.corrected and _smooth_part(candidate, doubtful_deg, other.corrected)
        if corrected and not lack_of_angles(corrected, needed, limits):
            used_deg = {one for one in withheld.doubtful_azimuth_deg if abs(one) in corrected.azimuth_deg}
            note = Reason("confirmed_by_series", float(len(kept_others)), float(_FEWEST_OTHERS))
            reasons = [note, *(reason for reason in scan.reasons if reason.code != DOUBT)]
            kept = replace(scan, verdict="partial", reasons=reasons, withheld=None)
            masked = [reading for reading in scan.masked if signed_deg(reading) not in used_deg]
            return with_radiances(with_masks(kept, masked), corrected, limits)
    return None


def _seen_clear(azimuth_deg: float, kept_others: Sequence[AlmucantarResult]) -> bool:
    """Whether at least half of the other channels used their reading of this patch of sky."""
    used = sum(azimuth_deg not in other.masked_azimuth_deg for other in kept_others)
    return used >= max(_FEWEST_OTHERS, len(kept_others) / 2)


def _smooth_part(own: Corrected, doubtful_deg: set[float], other: Corrected) -> Corrected | None:
    """The curve without the doubtful values that break its smooth ratio to the other's, or that the other lacks.

    None if a sound value breaks it.
    """
    reference = dict(zip(other.azimuth_deg, other.radiance, strict=True))
    measured = np.array([basis != "extrapolated" for basis in own.bases()])
    ratio = np.array(own.radiance) / np.array([reference.get(one, np.nan) for one in own.azimuth_deg])
    log_ratio = np.where(measured, np.log(ratio), np.nan)
    doubtful = np.array([one in doubtful_deg for one in own.azimuth_deg])
    x = stretched(np.array([own.scattering_angle_deg]))

    while np.count_nonzero(~np.isnan(log_ratio)) >= _FEWEST_SHARED_ANGLES:
        with np.errstate(all="ignore"):
            score = np.nan_to_num(roughness(x, log_ratio[None], np.array(_RATIO_ROUGHNESS))[0])
        if score.max() <= 1:
            return without_angles(own, set(np.array(own.azimuth_deg)[doubtful & np.isnan(log_ratio)].tolist()))
        worst_doubtful = np.argmax(score * doubtful)
        if score[worst_doubtful] * doubtful[worst_doubtful] < score.max() / 2:
            return None
        log_ratio[worst_doubtful] = np.nan
    return None
