"""An approximation of AERONET's practice: drop each unequal pair, then count what is left."""

import numpy as np

from processors.almucantar.circle import Circle, Screening, coverage
from processors.almucantar.published.pairs import difference, sides_of, spread
from processors.almucantar.settings import AlmucantarSettings
from processors.scans.findings import counted
from processors.scans.readings import ASYMMETRIC, UNCONFIRMED, mask_readings


def screen(circle: Circle, limits: AlmucantarSettings) -> Screening:
    sides = sides_of(circle, circle.readings.grid.distance_deg >= limits.first_sound_deg)
    unequal = difference(sides)
    kept = unequal <= limits.aeronet.max_asymmetry
    why = np.where(kept, 0, np.where(np.isnan(unequal), UNCONFIRMED, ASYMMETRIC))
    mask = mask_readings(circle.readings, np.stack((why, why)), limits)
    radiance = np.where(kept, (sides[0] + sides[1]) / 2, np.nan)
    return Screening([coverage(circle, kept, limits), *counted(mask)], [], mask, radiance, spread(sides, limits.noise))
