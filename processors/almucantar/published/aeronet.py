"""An approximation of AERONET's practice: drop each unequal pair, then count what is left."""

import numpy as np

from processors.almucantar.published.pairs import difference, sides_of, spread
from processors.almucantar.screening import Almucantars, Screening, coverage
from processors.almucantar.settings import AlmucantarSettings
from processors.scans.findings import counted
from processors.scans.readings import mask_readings
from processors.scans.reasons import MASK


def screen(scans: Almucantars, limits: AlmucantarSettings) -> Screening:
    sides = sides_of(scans, scans.readings.grid.distance_deg >= limits.first_sound_deg)
    unequal = difference(sides)
    kept = unequal <= limits.aeronet.max_asymmetry
    why = np.where(kept, 0, np.where(np.isnan(unequal), MASK["unconfirmed_reading"], MASK["asymmetry"]))
    mask = mask_readings(scans.readings, np.stack((why, why)), limits)
    radiance = np.where(kept, (sides[0] + sides[1]) / 2, np.nan)
    enough = coverage(scans.scattering_deg, kept, np.array(limits.min_angles_in_bins, dtype=np.float64), limits)
    return Screening([enough, *counted(mask)], [], mask, radiance, spread(sides, limits.noise))
