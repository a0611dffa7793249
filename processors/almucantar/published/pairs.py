"""Left and right readings as the published rules take them: uncorrected."""

import numpy as np

from processors.almucantar.screening import Almucantars
from processors.arrays import Flags, Floats, Ints
from processors.findings import Finding, above
from processors.scans.findings import counted
from processors.scans.reasons import MASK

_UNUSABLE = [MASK[code] for code in ("missing_reading", "non_positive_reading", "saturated_reading", "faint_reading")]


def sides_of(scans: Almucantars, chosen: Flags) -> Floats:
    """Radiance as (side, scan, angle), from the chosen readings. A full circle reads 180° once, for both sides."""
    readings = scans.readings
    # The rules are for radiances, so counts are first brought to the sky's gain.
    log_ratio = np.where(readings.calibration.uncalibrated, np.nan_to_num(scans.batch.gains.log), 0.0)
    value = readings.value * np.exp(log_ratio[:, None] * ~readings.grid.sky_gain)
    sides = readings.grid.by_side(np.where(chosen & (readings.mask == 0), value, np.nan))
    if scans.azimuth_deg[-1] == 180:
        sides[:, :, -1] = np.where(np.isnan(sides[:, :, -1]), sides[::-1, :, -1], sides[:, :, -1])
    return sides


def difference(sides: Floats) -> Floats:
    """|left − right| over their mean; or likewise of any other two."""
    return np.asarray(2 * np.abs(sides[0] - sides[1]) / (sides[0] + sides[1]))


def spread(sides: Floats, noise: float) -> Floats:
    """The relative uncertainty of a mean of the sides, if the truth lies anywhere between them."""
    return np.asarray(np.sqrt(noise**2 + difference(sides) ** 2 / 12))


def completeness(scans: Almucantars, needed: Flags) -> tuple[Ints, list[Finding]]:
    """For rules that need each of some readings: the unusable ones, and the findings that reject for them."""
    grid, mask = scans.readings.grid, scans.readings.mask * needed
    read = grid.by_side(needed[None, :].astype(float))[:, 0] > 0
    unpaired = ((read[0] != read[1]) & (scans.azimuth_deg < 180)).sum() + (not read.any())
    return mask, [above("one_sided", np.full(len(mask), float(unpaired)), 0.0), *counted(mask, _UNUSABLE, rejects=True)]
