"""What a day's retrievals tell the diagnosis of the sky calibration."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from processors.almucantar.result import AlmucantarResult
from processors.atmosphere import SEA_LEVEL_HPA, rayleigh_optical_depth
from processors.observations import SkyExcess
from processors.retrieval.inversion import mean_order
from processors.retrieval.result import Retrieval
from processors.retrieval.settings import RetrievalSettings

_DOUBTS = frozenset({"faulty_channel", "cloud_near_retrieval"})
_BLUE_BELOW_NM = 520.0
# Snow under an assumed dark ground adds light from every side. In the blue that brings Γₐ far under any aerosol's.
_SNOW_FLUX_ASYMMETRY = 3.0
_DARK_GROUND = 0.3


def sky_excesses(day: Sequence[AlmucantarResult], settings: RetrievalSettings) -> Iterator[SkyExcess]:
    """One for each retrieval that can be trusted, and none on a day whose ground looks like snow."""
    retrieved = [(scan, scan.retrieval) for scan in day if scan.retrieval and scan.retrieval.converged]
    if any(_shows_snow(scan, retrieval) for scan, retrieval in retrieved):
        return
    for scan, retrieval in retrieved:
        if _DOUBTS.isdisjoint(reason.code for reason in retrieval.reasons):
            yield SkyExcess(scan.time, scan.wavelength_nm or 0.0, _excess(scan, retrieval, settings))


def _shows_snow(scan: AlmucantarResult, retrieval: Retrieval) -> bool:
    is_blue = (scan.wavelength_nm or math.inf) < _BLUE_BELOW_NM
    ground_is_dark = retrieval.assumed.get("surface_albedo", 1.0) < _DARK_GROUND
    return is_blue and ground_is_dark and (retrieval.flux_asymmetry or math.inf) < _SNOW_FLUX_ASYMMETRY


def _excess(scan: AlmucantarResult, retrieval: Retrieval, settings: RetrievalSettings) -> float:
    """From the scattering that the optical depth cannot hold even at the top of its uncertainty."""
    aod = retrieval.aod or 0.0
    surplus = ((retrieval.ssa or 0.0) - 1) * aod - settings.aod_uncertainty
    if surplus <= 0:
        return 0.0
    pressure_hpa = retrieval.assumed.get("pressure_hpa", SEA_LEVEL_HPA)
    depth = aod + rayleigh_optical_depth(scan.wavelength_nm or 0.0, pressure_hpa)
    slant = depth / np.cos(np.radians(scan.solar_zenith_deg or 0.0))
    return round(float(np.expm1(mean_order(slant) * np.log1p(surplus / depth))), 4)
