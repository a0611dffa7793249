import random

import pytest

from processors.health.diagnosis import advance, status
from processors.health.quantities import QUANTITIES, limits
from processors.health.settings import HealthSettings
from processors.health.state import HealthState
from processors.retrieval.result import Retrieval
from processors.rules import Rules
from tests.support.health import almucantar, almucantars, at, by_day, cross, crosses, diagnose, plane


def drift(results, name="vertical_error_deg", maintenance=()):
    return status(diagnose(results, maintenance)[0], Rules()).drift.get(name)


def noisy(truth, days=30, seed=0):
    rng = random.Random(seed)
    return [cross(day, hour, rng.gauss(truth(day), 0.015)) for day in range(days) for hour in (8, 16)]


def levels(results):
    (day,) = by_day(results)
    return advance(HealthState(), day, [], Rules())[1].levels


def test_a_days_levels():
    blue = {"wavelength_nm": 440.0}
    found = levels(
        [
            cross(0, 8, 0.03, 0.04, (0.01, 0.002)),
            cross(0, 8.05, 0.09, -0.04, field=1.3, wavelength_nm=1640.0),
            cross(0, 12, 0.5, 0.5, wavelength_nm=1640.0),  # too long after the visible one
            cross(0, 16, rejected="flat_signal"),
            almucantar(0, 9, 0.2, 1.02, retrieval=Retrieval(converged=True, ssa=0.9, asymmetry=0.7), **blue),
            almucantar(0, 10, 0.2, 1.02, retrieval=Retrieval(converged=False, ssa=0.5, asymmetry=0.1), **blue),
            almucantar(0, 11, 0.2, 1.02, retrieval=Retrieval(converged=True, ssa=0.6, asymmetry=0.2)),
            almucantar(0, 13, None, None, rejected="too_few_readings"),
        ]
    )
    assert found == {
        "vertical_error_deg": 0.03,
        "horizontal_error_deg": 0.04,
        "total_error_deg": 0.05,
        "vertical_branch_gap_deg": 0.01,
        "horizontal_branch_gap_deg": 0.002,
        "parallelism_deg": 0.1,
        "field_of_view_deg": 1.2,
        "gain_ratio": 1.02,
        "rejection_rate": 0.25,
        "unexplained_rejection_rate": 0.125,
        "ssa_440": 0.9,
        "asymmetry_440": 0.7,
    }


def test_sky_scans_give_the_pointing_where_there_are_no_crosses():
    found = levels([almucantar(0, 9, 0.03), plane(0, 10, -0.04)])
    assert [found[f"{way}_error_deg"] for way in ("horizontal", "vertical", "total")] == [0.03, -0.04, 0.05]


@pytest.mark.parametrize("side", [1, -1])
def test_a_creep_gives_the_days_left(side):
    found = drift(noisy(lambda day: side * 0.003 * day))
    assert found.trend_per_day == pytest.approx(side * 0.003, rel=0.25)
    assert found.days_to_limit == pytest.approx(21, abs=8)
    assert found.level == pytest.approx(side * 0.081, abs=0.012)
    assert found.scatter == pytest.approx(0.015 / 2**0.5, rel=0.5)
    assert (found.count, found.measured_at) == (30, at(29, 16))


def test_a_creep_that_began_lately():
    assert drift(noisy(lambda day: 0.012 * max(day - 20, 0))).days_to_limit == pytest.approx(3.5, abs=3)


def test_only_the_level_says_that_a_creep_is_past_its_limit():
    found = drift([cross(day, 8, 0.0054 * day) for day in range(30)])
    assert found.level < 0.15 < found.latest
    assert found.days_to_limit == 0.1


def test_a_creep_past_its_limit_has_no_days_left():
    assert drift(noisy(lambda day: 0.01 * day)).days_to_limit == 0


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("truth", [lambda day: 0.06, lambda day: 0.07 * (day >= 15)], ids=["level", "jump"])
def test_neither_noise_nor_a_jump_is_a_creep(truth, seed):
    assert drift(noisy(truth, seed=seed)).days_to_limit is None


def test_few_days_give_a_level_and_nothing_invented():
    found = drift([cross(0, 8, 0.02), cross(0, 16, 0.04)])
    assert (found.latest, found.level, found.scatter, found.trend_per_day) == (0.04, 0.03, None, None)


def test_one_bad_day_does_not_move_the_rejection_level():
    bad = almucantars([4], rejected="too_few_readings")
    assert drift(bad, "unexplained_rejection_rate") is None
    assert drift(almucantars(range(4)) + bad, "unexplained_rejection_rate").level == 0


def test_a_week_of_worsening_is_no_creep_in_what_the_weather_moves():
    def worsening(days):
        return [
            cross(d, 6 + k / 4, rejected="holes_in_scan" if k < d else None) for d in range(days) for k in range(70)
        ]

    assert drift(worsening(10), "unexplained_rejection_rate").days_to_limit is None
    assert drift(worsening(21), "unexplained_rejection_rate").days_to_limit == pytest.approx(1, abs=0.1)


def test_maintenance_restarts_the_drift_within_a_day():
    results = [*crosses(range(9), vertical=0.3), cross(9, 8, 0.3), cross(9, 16, 0.02)]
    found = drift(results, maintenance=[at(9, 12)])
    assert (found.count, found.level) == (1, 0.02)


def test_limits_follow_the_settings():
    bounds = limits(Rules(health=HealthSettings(max_pointing_error_deg=0.2, max_gain_difference=0.07)))
    assert set(bounds) <= set(QUANTITIES)
    assert (bounds["vertical_error_deg"], bounds["gain_ratio"]) == ((-0.2, 0.2), (0.93, 1.07))
