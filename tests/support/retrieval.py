"""Scans of a known aerosol, screened and ready for the retrieval."""

from datetime import UTC, datetime

import numpy as np

from processors.almucantar.message import Almucantar, Atmosphere, AzimuthSweep
from processors.messages import Site
from processors.pipeline import judge
from processors.retrieval.settings import RetrievalSettings
from processors.rules import RuleBook, Rules
from tests.support.cdisort import AZIMUTHS_DEG, PRESSURE_HPA, reference

IRRADIANCE = 100.0
_NEAR, _FAR = np.flatnonzero(AZIMUTHS_DEG <= 6), np.flatnonzero(AZIMUTHS_DEG >= 6)


def rules(**settings):
    return Rules(retrieval=RetrievalSettings(**settings))


def radiance_of(sky, layered=False):
    """By CDISORT. A layered sky has its aerosol under three quarters of its molecules, as a real one has."""
    layers = [sky.layer(0.75, 0), sky.layer(0.25, 1)] if layered else None
    return IRRADIANCE * reference(sky, layers, streams=(16, 18, 20))


def scan_of(sky, radiance, noise=0.0, seed=0, **atmosphere):
    """A full circle of this radiance, and its result."""
    rng = np.random.default_rng(seed)

    def sweep(gain, *legs):
        azimuth_deg = np.concatenate([side * AZIMUTHS_DEG[at] for side, at in legs])
        read = np.concatenate([radiance[at] for _, at in legs]) * rng.normal(1, noise, len(azimuth_deg))
        return AzimuthSweep(gain, azimuth_deg.tolist(), read.tolist())

    aureole = (-1, _NEAR[::-1]), (1, _NEAR)
    known = {"aod": sky.aod, "surface_albedo": sky.surface_albedo, "pressure_hpa": PRESSURE_HPA}
    message = Almucantar(
        schema=1,
        instrument="A",
        site=Site("Here", elevation_m=1500.0),
        time=datetime(2025, 1, 4, 9, tzinfo=UTC),
        wavelength_nm=sky.wavelength_nm,
        solar_zenith_deg=sky.zenith_deg,
        sweeps=[sweep("aureole", *aureole), sweep("sky", (1, _FAR), (-1, _FAR[-2::-1])), sweep("aureole", *aureole)],
        atmosphere=Atmosphere(**known | {"gas_optical_depth": 0.0, "solar_irradiance": IRRADIANCE} | atmosphere),
    )
    return message, judge([message], RuleBook())[0]
