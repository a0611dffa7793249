"""Crosses and matrices from first principles: a limb-darkened disc through a round field, on the sphere."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from processors.messages import Site
from processors.pointing.message import Branch, Cross, Matrix
from processors.sun import sun_position

SITE = Site("Valladolid", 41.66, -4.71, 705)
MORNING = datetime(2024, 5, 1, 7, 30, tzinfo=UTC)
PEAK = 20_000


@cache
def _profile(field_deg, source_deg):
    """The share of the source inside the field, by the angle between their centres."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, 61)] * 2)
    inside = x**2 + y**2 < 1
    brightness = (0.6 + 0.4 * np.sqrt(1 - x[inside] ** 2 - y[inside] ** 2))[None]
    apart = np.linspace(0, 3, 601)
    distance = np.hypot(apart[:, None] + source_deg * x[inside], source_deg * y[inside])
    accepted = 0.5 - 0.5 * np.tanh((distance - field_deg / 2) / 0.03)
    return apart, (accepted * brightness).sum(axis=1) / brightness.sum()


def _counts(apart_deg, field_deg, source_deg, seed):
    rng = np.random.default_rng(seed)
    share = np.interp(apart_deg, *_profile(field_deg, source_deg))
    return np.round(PEAK * share * rng.normal(1, 0.002, len(share)) + rng.normal(3, 1, len(share))).tolist()


def _from_sun_deg(tracked_at, seconds, zenith_offset, azimuth_offset, vertical, horizontal, site):
    unix_s = tracked_at.timestamp() + np.append(0, seconds)
    zenith, azimuth = np.radians(sun_position(unix_s, site.latitude, site.longitude, site.elevation_m))
    looks_down = zenith[0] + np.radians(zenith_offset - vertical)
    looks_round = azimuth[0] + np.radians(azimuth_offset - horizontal / np.sin(zenith[0]))
    cosine = np.cos(looks_down) * np.cos(zenith[1:])
    cosine += np.sin(looks_down) * np.sin(zenith[1:]) * np.cos(looks_round - azimuth[1:])
    return np.degrees(np.arccos(cosine.clip(max=1)))


def cross(vertical=0.04, horizontal=-0.03, gaps=(0, 0), field=1.2, reach=2, time=MORNING, site=SITE, seed=0):
    branches = []
    for index, way in enumerate((1, -1, -1, 1)):
        offset = way * np.linspace(-reach, reach, 41)
        seconds = 1.5 + 20 * (index % 2) + 0.45 * np.arange(41)
        tracked_at = time + timedelta(seconds=50 * (index // 2))
        play = way * gaps[index // 2] / 2
        aim = (offset, 0, vertical + play, horizontal) if index < 2 else (0, offset, vertical, horizontal + play)
        signal = _counts(_from_sun_deg(tracked_at, seconds, *aim, site), field, 0.266, (seed, index))
        axis = "zenith" if index < 2 else "azimuth"
        branches.append(Branch(axis, tracked_at, offset.tolist(), seconds.tolist(), signal))
    return Cross(schema=1, instrument="353", site=site, time=time, wavelength_nm=1020, branches=branches)


def matrix(vertical=0.04, horizontal=-0.03, field=1.2, source="sun", time=MORNING, site=SITE, oval=1.0):
    steps = np.linspace(1, -1, 21).round(1)
    azimuth, zenith, seconds = np.repeat(steps, 21), np.tile(steps, 21), 2 + 0.476 * np.arange(441)
    if source == "sun":
        signal = _counts(_from_sun_deg(time, seconds, zenith, azimuth, vertical, horizontal, site), field, 0.266, 0)
    else:
        signal = _counts(np.hypot((azimuth - horizontal) / oval, (zenith - vertical) * oval), field, 0.02, 0)
    return Matrix(
        schema=1,
        instrument="353",
        site=site,
        time=time,
        wavelength_nm=1020,
        source=source,
        azimuth_offset_deg=azimuth.tolist(),
        zenith_offset_deg=zenith.tolist(),
        seconds=seconds.tolist(),
        signal=signal,
    )
