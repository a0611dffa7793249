import math
from statistics import stdev

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.direct_sun.day import Point, screen_day
from processors.results import Reason
from tests.support.command import jsonl
from tests.support.sunlight import codes, reading, reviewed, rules

SMIRNOV = rules(profile="smirnov")


def day_of(depths, step_h=0.25, start_h=8.0):
    return [reading(start_h + k * step_h, aod) for k, aod in enumerate(depths)]


def failures(day):
    return {k: codes(result)[0] for k, result in enumerate(day) if result.verdict == "rejected"}


def test_an_even_cloud_is_caught_by_the_next_reading():
    messages = day_of([0.5, 0.2])
    alone, revised = reviewed(messages[:1])[0], reviewed(messages)[0]
    assert (alone.verdict, alone.provisional) == ("clear", True)
    assert (revised.verdict, revised.provisional, revised.cloudy) == ("rejected", False, True)
    assert revised.reasons == [Reason("aod_jump", 0.02, 0.01)]
    assert revised.not_evaluated == []
    assert all(channel.aod_corrected is None for channel in revised.channels)


def test_a_cloud_over_several_readings_is_caught_whole():
    assert list(failures(reviewed(day_of([0.2, 0.6, 0.6, 0.6, 0.2])))) == [1, 2, 3]


def test_aerosol_that_builds_slowly_stays():
    assert failures(reviewed(day_of(np.arange(0.1, 1.5, 0.14).tolist()))) == {}


def test_readings_at_one_instant_neither_crash_nor_hide_each_other():
    for depths in ([0.2, 0.6], [0.6, 0.2]):
        day = reviewed(day_of(depths, step_h=0))
        assert {result.aod_500: result.verdict for result in day} == {0.2: "clear", 0.6: "rejected"}
    assert failures(reviewed(day_of([0.2, 0.205], step_h=0.001))) == {}


@given(st.lists(st.floats(0, 0.6), min_size=2, max_size=12), st.floats(0.02, 0.6))
@pytest.mark.slow
def test_a_verdict_that_is_not_provisional_outlasts_later_readings(depths, step_h):
    messages = day_of(depths, step_h)
    final = reviewed(messages)
    for count in range(1, len(messages)):
        for early, late in zip(reviewed(messages[:count]), final, strict=False):
            assert early.provisional or early.verdict == late.verdict


def test_the_latest_readings_are_provisional_and_the_evening_settles_all():
    screened = [reading(8 + k / 4, level=1.5) for k in range(4)]
    assert [result.provisional for result in reviewed(screened)] == [False, False, True, True]
    assert all(result.provisional for result in reviewed(day_of([0.2] * 4)))
    assert all(result.provisional for result in reviewed(day_of([0.2] * 4), SMIRNOV))
    for chosen, evening_h in ((rules(), 17.62), (SMIRNOV, 17.37)):
        assert not any(r.provisional for r in reviewed([*day_of([0.2] * 4), reading(evening_h)], chosen))
    assert all(result.provisional for result in reviewed(day_of([0.2] * 3, 0.02, 6.8), SMIRNOV))  # dawn is no evening


def test_smirnov_keeps_a_stable_day_however_rough():
    assert failures(reviewed(day_of([0.02, 0.04] * 6), SMIRNOV)) == {}


def test_smirnov_removes_the_spike_of_a_rough_day():
    depths = np.linspace(0.2, 0.3, 12)
    depths[5] += 0.2
    assert failures(reviewed(day_of(depths.tolist()), SMIRNOV)) == {5: "aod_rough"}


def test_smirnov_removes_what_lies_three_deviations_out():
    messages = day_of(np.linspace(0.5, 0.56, 30).tolist())
    messages[10], messages[20] = reading(10.5, 0.65), reading(13, 0.54, angstrom=0.9)
    assert failures(reviewed(messages, SMIRNOV)) == {10: "aod_outlier", 20: "angstrom_outlier"}


def test_smirnov_needs_three_readings():
    assert set(failures(reviewed(day_of([0.1, 0.9, 0.1]), SMIRNOV)).values()) == {"aod_rough", "too_few_survivors"}
    pair = reviewed(day_of([0.1, 0.9]), SMIRNOV)
    assert [gap.check for gap in pair[0].not_evaluated] == ["stability", "smoothness", "three_sigma"]


def rough_by_the_book(points):
    left, gone = list(range(len(points))), set()
    while len(left) > 2 and stdev(points[k].aod for k in left) >= 0.015:
        days, logs = np.array([(points[k].unix_s / 86_400, math.log(points[k].aod)) for k in left]).T
        terms = np.diff(np.diff(logs) / np.diff(days)) ** 2
        if terms.mean() <= 16**2:
            break
        worst = max(left[terms.argmax() :][:3], key=lambda k: points[k].aod)
        left.remove(worst)
        gone.add(worst)
    return gone


@pytest.mark.parametrize("seed", range(20))
def test_the_running_smoothness_index_equals_the_plain_one(seed):
    rng = np.random.default_rng(seed)
    depths = 0.2 + rng.exponential(0.1, 40) * (rng.random(40) < 0.4) + 0.03 * rng.random(40)
    points = [Point(*pair, None) for pair in zip(np.cumsum(rng.uniform(120, 1200, 40)), depths, strict=True)]
    found = {k for k, why in screen_day(points, SMIRNOV.direct_sun).items() if why.code == "aod_rough"}
    assert found == rough_by_the_book(points) != set()


@pytest.mark.parametrize(
    ("pattern", "profile", "total", "kept"),
    [
        ("*.zip", "default", 1607, 1606),
        ("*.lev15", "default", 941, 937),
        ("*.zip", "smirnov", 1607, 1231),
        ("*.lev15", "smirnov", 941, 916),
    ],
)
@pytest.mark.slow
def test_real_readings_that_aeronet_cleared(data, pattern, profile, total, kept):
    results = jsonl("check", *(data / "aeronet").glob(pattern), "--profile", profile)
    assert (len(results), sum(result["verdict"] != "rejected" for result in results)) == (total, kept)
