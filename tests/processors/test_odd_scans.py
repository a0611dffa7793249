"""Whatever a sky scan holds, it gets a verdict with a reason, and no NaN."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from processors.almucantar.message import AzimuthSweep
from processors.messages import Site
from processors.principal_plane.message import OffsetSweep
from tests.support.skies import almucantar, assert_well_formed, changed, codes, judged, only, plane

PROFILES = ["default", "smoothness", "aureole", "tomsk", "aeronet"]
SPOILT = [
    (0.0, "non_positive_reading"),
    (-3.0, "non_positive_reading"),
    (1e9, "saturated_reading"),
    (None, "missing_reading"),
    (math.nan, "missing_reading"),
    (math.inf, "missing_reading"),
]
either_kind = pytest.mark.parametrize("make", [almucantar, plane])


@either_kind
@pytest.mark.parametrize(("bad", "code"), SPOILT)
def test_one_bad_reading_is_masked_by_name(make, bad, code):
    result = judged(changed(make(), lambda angle, value: bad if angle == 40 else value))
    assert_well_formed(result)
    assert result.verdict == "partial"
    assert [one.code for one in result.masked] == [code]


@either_kind
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("bad", [bad for bad, _ in SPOILT])
def test_a_scan_of_bad_readings_is_rejected(make, profile, bad):
    result = judged(changed(make(), lambda *_: bad), profile=profile)
    assert_well_formed(result)
    assert result.verdict == "rejected"


@either_kind
@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("wanted", [lambda angle: angle > 0, lambda angle: angle == 6, lambda _: False])
def test_half_a_scan_or_less_is_rejected(make, profile, wanted):
    result = judged(only(make(), wanted), profile=profile)
    assert_well_formed(result)
    assert result.verdict == "rejected"


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize(("zenith_deg", "code"), [(0.0, "sun_too_high"), (4.0, "sun_too_high"), (95.0, "sun_too_low")])
def test_the_sun_overhead_or_set(profile, zenith_deg, code):
    result = judged(replace(almucantar(), solar_zenith_deg=zenith_deg), profile=profile)
    assert_well_formed(result)
    assert (result.verdict, codes(result)[0], result.horizontal_error_deg) == ("rejected", code, None)


def test_an_unusual_grid_is_screened_like_any_other():
    half = np.geomspace(2.2, 175, 45)
    azimuth_deg = np.concatenate((-half[::-1], half)).round(2).tolist()
    radiance = [90 / abs(angle - 0.1) for angle in azimuth_deg]
    result = judged(replace(almucantar(), sweeps=[AzimuthSweep("sky", azimuth_deg, radiance)]))
    assert result.verdict == "clear"
    assert abs(result.azimuth_offset_deg) == pytest.approx(0.1, abs=0.01)


@either_kind
def test_a_zenith_angle_that_does_not_fit_the_time_and_place_is_reported(make):
    assert "clock_or_coordinates" in codes(judged(replace(make(), site=Site("Here", 0.0, 60.0))))


angles = st.sampled_from([0, 2, 3, 6, 6.001, 20, 90, 180]).flatmap(lambda size: st.sampled_from([size, -size]))
readings = st.lists(st.tuples(angles | st.floats(-180, 180), st.none() | st.floats() | st.floats(1, 2)), max_size=25)
sweeps = st.lists(st.tuples(st.sampled_from(["aureole", "sky"]), readings), max_size=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "sweep", "profile"), [(plane, OffsetSweep, "default"), *((almucantar, AzimuthSweep, p) for p in PROFILES)]
)
@given(sweeps, st.floats(0, 180))
def test_any_readings_get_a_verdict(make, sweep, profile, drawn, zenith_deg):
    made = [sweep(gain, [float(angle) for angle, _ in pairs], [value for _, value in pairs]) for gain, pairs in drawn]
    assert_well_formed(judged(replace(make(), sweeps=made, solar_zenith_deg=zenith_deg), profile=profile))
