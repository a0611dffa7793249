"""Radiance over the Sun's irradiance, as inversion codes take it."""

import math
from datetime import UTC, date, datetime, time
from functools import lru_cache

import numpy as np

from processors.almucantar.result import AlmucantarResult
from processors.retrieval.usual import solar_irradiance
from processors.sun import sun_distance_au


def irradiance_of(scan: AlmucantarResult) -> float:
    """E₀ in µW/cm²/nm above the atmosphere on the scan's day: the message's, the retrieval's, or the reference one."""
    assumed = scan.retrieval.assumed.get("solar_irradiance") if scan.retrieval else None
    known = scan.solar_irradiance or assumed
    return known or solar_irradiance(scan.wavelength_nm or 0.0) / _distance_au(scan.time.date()) ** 2


def normalised_radiance(scan: AlmucantarResult) -> list[float] | None:
    """π L / E₀ at each corrected angle, with no unit. None for a scan that was rejected or is in counts."""
    if scan.corrected is None or scan.unit == "counts":
        return None
    factor = math.pi / irradiance_of(scan)
    return [float(f"{factor * radiance:.5g}") for radiance in scan.corrected.radiance]


@lru_cache(maxsize=4096)
def _distance_au(day: date) -> float:
    """At noon, which is within 0.015% of any hour's."""
    return float(sun_distance_au(np.array([datetime.combine(day, time(12), UTC).timestamp()]))[0])
