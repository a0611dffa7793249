"""Left and right readings as the published rules take them: uncorrected."""

import numpy as np

from processors.almucantar.circle import Circle
from processors.arrays import Flags, Floats, Ints
from processors.scans.findings import Finding, above, counted
from processors.scans.readings import UNUSABLE


def sides_of(circle: Circle, chosen: Flags) -> Floats:
    """Radiance as (side, scan, angle), from the chosen readings. A full circle reads 180° once, for both sides."""
    readings = circle.readings
    sides = readings.grid.fold(np.where(chosen & (readings.mask == 0), readings.raw, np.nan))
    if circle.azimuth_deg[-1] == 180:
        sides[:, :, -1] = np.where(np.isnan(sides[:, :, -1]), sides[::-1, :, -1], sides[:, :, -1])
    return sides


def difference(sides: Floats) -> Floats:
    """|left − right| over their mean."""
    return np.asarray(2 * np.abs(sides[0] - sides[1]) / (sides[0] + sides[1]))


def spread(sides: Floats, noise: float) -> Floats:
    """The relative uncertainty of a mean of the sides, if the truth lies anywhere between them."""
    return np.asarray(np.sqrt(noise**2 + difference(sides) ** 2 / 12))


def completeness(circle: Circle, needed: Flags) -> tuple[Ints, list[Finding]]:
    """For rules that need each of some readings: the unusable ones, and the findings that reject for them."""
    grid, mask = circle.readings.grid, circle.readings.mask * needed
    read = grid.fold(needed[None, :].astype(float))[:, 0] > 0
    unpaired = ((read[0] != read[1]) & (circle.azimuth_deg < 180)).sum() + (not read.any())
    return mask, [above("one_sided", np.full(len(mask), float(unpaired)), 0.0), *counted(mask, UNUSABLE, rejects=True)]
