"""The rules of Bedareva and Zhuravleva for one channel. `series` joins the channels."""

import numpy as np

from processors.almucantar.circle import Circle, Screening
from processors.almucantar.published.pairs import completeness, difference, sides_of, spread
from processors.almucantar.settings import AlmucantarSettings
from processors.scans.curves import largest
from processors.scans.findings import above


def screen(circle: Circle, limits: AlmucantarSettings) -> Screening:
    grid = circle.readings.grid
    used = (grid.passes_before == 0) & (grid.distance_deg >= limits.tomsk.first_azimuth_deg)
    near, far = sides_of(circle, used & ~grid.sky_gain), sides_of(circle, used & grid.sky_gain)
    aureole, sky = np.sqrt(near[0]) * np.sqrt(near[1]), (far[0] + far[1]) / 2
    mask, incomplete = completeness(circle, used)
    findings = [
        *incomplete,
        above("asymmetry", largest(np.fmax(difference(near), difference(far))), limits.tomsk.max_asymmetry),
        above("gain_mismatch", largest(np.abs(sky / aureole - 1)), limits.max_gain_mismatch),
    ]
    radiance = (np.fmin(aureole, sky) + np.fmax(aureole, sky)) / 2  # the mean of both gains where both read
    return Screening(findings, [], mask, radiance, np.fmax(spread(near, limits.noise), spread(far, limits.noise)))
