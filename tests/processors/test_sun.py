"""The Sun's position, against NREL's algorithm in pvlib."""

import numpy as np
import pytest
from pvlib import spa

from processors import sun

_RNG = np.random.default_rng(0)
TIMES_S = _RNG.uniform(-20, 130, 2000) * 365.25 * 86_400
PLACES = _RNG.uniform(-89, 89, 2000), _RNG.uniform(-180, 180, 2000), _RNG.uniform(0, 4000, 2000)


def errors_deg(unix_s):
    """Vertical and horizontal, by day. The azimuth means nothing at the zenith."""
    pressure_hpa = sun.standard_pressure_hpa(PLACES[2])
    zenith, *_, azimuth, _ = spa.solar_position_numpy(unix_s, *PLACES, pressure_hpa, 12, 69, 0.5667, 1)
    ours = sun.sun_position(unix_s, *PLACES)
    across = ((ours.azimuth_deg - azimuth + 180) % 360 - 180) * np.sin(np.radians(zenith))
    return np.where((zenith > 5) & (zenith < 89), [ours.zenith_deg - zenith, across], np.nan)


def test_the_position_and_the_distance():
    assert np.nanmax(np.abs(errors_deg(TIMES_S))) < 0.005
    assert sun.sun_distance_au(TIMES_S) == pytest.approx(spa.earthsun_distance(TIMES_S, 69, 1), abs=2e-4)


def test_the_motion_over_a_matrix():
    assert np.nanmax(np.abs(errors_deg(TIMES_S + 200) - errors_deg(TIMES_S))) < 0.001


def test_one_moment_gives_what_an_array_does():
    singly_deg = list(map(sun.one_zenith_deg, TIMES_S, *PLACES[:2]))
    assert singly_deg == pytest.approx(sun.sun_position(TIMES_S, *PLACES[:2], 0.0).zenith_deg, abs=1e-7)
