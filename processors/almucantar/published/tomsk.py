"""The rules of Bedareva and Zhuravleva for one channel. `tomsk_series` joins the channels."""

import numpy as np

from processors.almucantar.published.pairs import completeness, difference, sides_of, spread
from processors.almucantar.screening import Almucantars, Screening
from processors.almucantar.settings import AlmucantarSettings
from processors.findings import above
from processors.scans.interpolation import largest


def screen(scans: Almucantars, limits: AlmucantarSettings) -> Screening:
    grid = scans.readings.grid
    used = (grid.passes_before == 0) & (grid.distance_deg >= limits.tomsk.first_azimuth_deg)
    near, far = sides_of(scans, used & ~grid.sky_gain), sides_of(scans, used & grid.sky_gain)
    aureole, sky = np.sqrt(near[0]) * np.sqrt(near[1]), (far[0] + far[1]) / 2
    mask, incomplete = completeness(scans, used)
    gains_apart = largest(difference(np.stack((sky, aureole))))
    findings = [
        *incomplete,
        above("asymmetry", largest(np.fmax(difference(near), difference(far))), limits.tomsk.max_asymmetry),
        above("gain_mismatch", gains_apart, limits.max_gain_mismatch).unless(scans.readings.calibration.uncalibrated),
    ]
    radiance = (np.fmin(aureole, sky) + np.fmax(aureole, sky)) / 2  # the mean of both gains where both read
    return Screening(findings, [], mask, radiance, np.fmax(spread(near, limits.noise), spread(far, limits.noise)))
