import random

import pytest

from processors.health.diagnosis import status
from processors.health.fault_list import FAULTS
from processors.pointing.result import BranchPair
from processors.results import SunEvidence
from processors.rules import Rules
from tests.support.health import almucantar, almucantars, at, cross, crosses, diagnose, matrix, plane, story

CLOUDY = SunEvidence(nearest_s=60, cloudy=True, aod=None)
CROSS_FAULTS = [
    ("robot", {"gaps": (0.2, 0.005)}, at(5, 16)),
    ("quadrant", {"vertical": 0.2, "horizontal": -0.15}, at(5, 16)),
    ("field_of_view", {"field": 1.09}, at(6, 8)),
]


@pytest.mark.parametrize(("fault", "sign", "raised_at"), CROSS_FAULTS)
def test_raised_and_cleared_at_the_measurement_that_justifies_it(fault, sign, raised_at):
    results = crosses(range(5)) + crosses(range(5, 20), **sign) + crosses(range(20, 40))
    (episode,) = diagnose(results)[1]
    assert (episode.fault, episode.raised_at, episode.cleared_at) == (fault, raised_at, at(21, 8))
    assert (episode.ended_by, episode.remedy, episode.simulated) == ("recovery", FAULTS[fault].remedy, True)
    assert (episode.began_at, episode.last_seen_at) == (at(5, 8), at(19, 16))


@pytest.mark.parametrize(("fault", "sign", "raised_at"), CROSS_FAULTS)
def test_one_odd_cross_changes_nothing_even_in_two_channels(fault, sign, raised_at):
    odd = [cross(5, 12, **sign), cross(5, 12.05, wavelength_nm=1020.0, **sign)]
    assert story(crosses(range(10)) + odd) == []
    lucky = [cross(8, 12), cross(8, 12.05, wavelength_nm=1020.0), cross(8, 12.1, wavelength_nm=500.0)]
    assert story(crosses(range(5)) + crosses(range(5, 12), **sign) + lucky) == [(fault, raised_at, None)]


@pytest.mark.parametrize(("fault", "sign", "raised_at"), CROSS_FAULTS)
def test_neither_a_gap_nor_cloud_clears(fault, sign, raised_at):
    results = crosses(range(5)) + crosses(range(5, 9), **sign) + crosses(range(9, 23), rejected="unsteady_signal")
    assert story(results + crosses(range(200, 204), **sign)) == [(fault, raised_at, None)]


def test_the_evidence_is_in_the_episode():
    (episode,) = diagnose(crosses(range(5), vertical=0.3, horizontal=-0.4))[1]
    assert episode.evidence == {
        "vertical_error_deg": 0.3,
        "horizontal_error_deg": -0.4,
        "total_error_deg": 0.5,
        "crosses": 6,
        "limit_deg": 0.15,
    }
    assert (episode.size, episode.size_unit) == (0.5, "°")
    assert "0.500°" in episode.summary


def test_a_cloudy_fortnight_raises_nothing():
    wild = {"horizontal": 0.4, "ratio": 1.3, "blocked": (100, 40, 50)}
    spoiled = almucantars(range(5, 12), rejected="broken_sky", **wild | {"dark_azimuth_deg": None})
    spoiled += almucantars(range(12, 19), rejected="gain_mismatch", direct_sun=CLOUDY, **wild)
    pair = BranchPair("vertical", 0.3, 0.2)
    spoiled += crosses(range(5, 19), rejected="unsteady_signal", unclouded_pair=pair, direct_sun=CLOUDY)
    assert story(crosses(range(5)) + spoiled) == []


def test_the_axis_that_a_cloud_spared_counts():
    spared = cross(0, 16, rejected="unsteady_signal", unclouded_pair=BranchPair("vertical", 0.0, 0.2))
    assert story([cross(0, 8, gaps=(0.2, 0.005)), spared]) == [("robot", at(0, 16), None)]


@pytest.mark.parametrize("seed", range(10))
def test_a_robot_fault_is_not_also_a_quadrant_fault(seed):
    rng = random.Random(seed)
    loose = [
        cross(day, hour, rng.gauss(0.1, 0.1), rng.gauss(0, 0.1), (rng.uniform(0.07, 0.25), 0.005))
        for day in range(3, 40)
        for hour in (8, 16)
    ]
    scans = [almucantar(day, 10, rng.gauss(0.1, 0.1)) for day in range(3, 40)]
    state, episodes = diagnose(crosses(range(3)) + loose + scans)
    assert [episode.fault for episode in episodes] == ["robot"]
    assert status(state, Rules()).findings["quadrant"] == "not_evaluated"


def test_an_offset_that_outlasts_the_robots_repair_is_then_named():
    results = crosses(range(5), vertical=0.3, gaps=(0.2, 0.0)) + crosses(range(5, 9), vertical=0.3)
    assert story(results) == [("robot", at(0, 16), at(6, 8)), ("quadrant", at(6, 16), None)]


def test_play_that_comes_and_goes_is_one_episode():
    gaps = [0.2, 0.2, 0, 0.2, 0, 0, 0.2, 0, 0, 0, 0.2, 0.2, 0, 0, 0, 0.2]
    results = [cross(k // 2, 8 + 8 * (k % 2), gaps=(gap, 0)) for k, gap in enumerate(gaps)]
    assert story(results) == [("robot", at(0, 16), None)]


def test_a_slight_fault_takes_longer_and_one_inside_the_limit_is_none():
    assert story(crosses(range(20), vertical=0.158, horizontal=0)) == [("quadrant", at(3, 16), None)]
    assert story(crosses(range(20), vertical=0.148, horizontal=0)) == []
    assert story(crosses(range(20), vertical=0.148, horizontal=0), max_pointing_error_deg=0.05) != []
    assert story(crosses(range(20), gaps=(0.051, 0))) == [("robot", at(2, 8), None)]


def test_an_offset_that_hovers_at_the_limit_is_one_episode():
    rng = random.Random(1)
    results = [cross(day, hour, rng.gauss(0.165, 0.02), 0) for day in range(120) for hour in (8, 16)]
    assert [(fault, cleared) for fault, _, cleared in story(results)] == [("quadrant", None)]


@pytest.mark.parametrize(("vertical", "horizontal"), [(0.25, 0), (0, -0.25), (0.14, 0.14)])
def test_a_site_with_no_crosses_is_watched_on_both_axes(vertical, horizontal):
    def days(numbers, share):
        return almucantars(numbers, horizontal=horizontal * share) + [
            plane(d, hour, vertical * share) for d in numbers for hour in (8, 10, 14)
        ]

    ((fault, raised_at, cleared_at),) = story(days(range(5), 0) + days(range(5, 15), 1) + days(range(15, 20), 0))
    assert fault == "quadrant"
    assert at(5) < raised_at < at(9)
    assert at(15) < cleared_at < at(18)


def test_almucantars_cannot_clear_a_vertical_offset():
    results = crosses(range(3), vertical=0.3) + almucantars(range(60))
    assert story(results) == [("quadrant", at(0, 16), None)]


def test_crosses_overrule_sky_scans():
    assert story(crosses(range(10)) + almucantars(range(10), horizontal=0.3)) == []
    off = crosses(range(10), horizontal=0.3) + almucantars(range(10))
    assert story(off) == [("quadrant", at(0, 16), None)]


def test_with_no_crosses_scatter_tells_of_the_robot():
    rng = random.Random(2)
    scans = [almucantar(d, h, rng.gauss(0, 0.25 if d < 20 else 0.02)) for d in range(40) for h in range(8, 16)]
    ((fault, raised_at, cleared_at),) = story(scans)
    assert fault == "robot"
    assert raised_at < at(12) < at(20) < cleared_at


@pytest.mark.parametrize(("fault", "sign"), [("quadrant", {"vertical": 0.12}), ("robot", {"gaps": (0.033, 0)})])
def test_what_torres_calls_sound_is_only_watched(fault, sign):
    state, episodes = diagnose(crosses(range(30), **sign))
    now = status(state, Rules())
    assert (episodes, now.findings[fault], list(now.watches)) == ([], "watch", [fault])


def test_a_step_within_the_limit_is_one_event_even_across_a_gap():
    state, episodes = diagnose(almucantars(range(15), horizontal=0.01) + almucantars(range(100, 130), horizontal=0.09))
    (event,) = status(state, Rules()).events
    assert (episodes, event.began_at) == ([], at(100, 6.5))
    assert event.summary == "The horizontal pointing error moved from +0.01° to +0.09°."


def test_a_fault_and_its_repair_are_no_events():
    state, _ = diagnose(crosses(range(15)) + crosses(range(15, 30), vertical=0.3) + crosses(range(30, 50)))
    assert status(state, Rules()).events == []


@pytest.mark.parametrize(("calm_day", "finding"), [(None, "watch"), (15, "healthy")])
def test_a_scatter_that_the_sky_could_give_is_watched_unless_one_day_is_calm(calm_day, finding):
    errors_deg = [-0.15, 0.08, 0.0, 0.15, -0.07, 0.03, -0.1]
    scans = [almucantar(d, 8 + k, e * (d != calm_day)) for d in range(20) for k, e in enumerate(errors_deg)]
    state, episodes = diagnose(scans)
    assert (episodes, status(state, Rules()).findings["robot"]) == ([], finding)


def test_an_uneven_sky_in_single_channels_and_on_some_days_is_no_play():
    rng = random.Random(4)
    scans = [
        almucantar(day, hour + nm / 2e4, rng.gauss(0, 0.2 if day % 3 == 0 or nm == 440 else 0.04), wavelength_nm=nm)
        for day in range(30)
        for hour in range(9, 15)
        for nm in (440.0, 675.0, 870.0)
    ]
    assert story(scans) == []


def test_only_the_visible_channels_on_the_sun_tell_of_the_quadrant():
    assert story(crosses(range(5), vertical=0.3, wavelength_nm=1640.0)) == []
    assert story([matrix(day, 9, "laboratory", 0.3) for day in range(5)]) == []
    assert story([matrix(day, 9, "sun", 0.3) for day in range(5)]) == [("quadrant", at(1, 9), None)]


@pytest.mark.parametrize("ratio", [1.25, 0.88])
def test_a_gain_mismatch_in_one_channel(ratio):
    blue = {"hours": (9.02, 15.02), "wavelength_nm": 440.0}
    faulty = almucantars(range(5, 10), ratio=ratio, rejected="gain_mismatch", **blue)
    (episode,) = diagnose(almucantars(range(20)) + faulty + almucantars(range(14, 20), **blue))[1]
    assert (episode.fault, episode.raised_at, episode.cleared_at) == ("gain_mismatch", at(6, 9.02), at(15, 9.02))
    assert (episode.began_at, episode.wavelengths_nm) == (at(5, 9.02), [440])
    assert (episode.evidence["gain_ratio"], episode.evidence["wavelength_nm"]) == (ratio, 440)


def test_one_day_of_odd_gains_is_no_fault():
    assert story(almucantars([0, 1, 3, 4]) + almucantars([2], ratio=1.2)) == []


def test_a_field_that_was_never_sound():
    assert story(crosses(range(5), field=0.9)) == [("field_of_view", at(1, 8), None)]
    assert story(crosses(range(5), field=0.9), usual_field_of_view_deg=0.9) == []


def test_a_changed_field_never_becomes_the_usual_one():
    results = crosses(range(5), field=1.3) + crosses(range(5, 100), field=1.17)
    (episode,) = diagnose(results, [at(50)])[1]
    assert (episode.cleared_at, episode.evidence["usual_deg"]) == (None, 1.3)


def test_the_infrared_field_is_watched_apart():
    infrared = [cross(day, 12, field=1.3 if day < 5 else 1.15, wavelength_nm=1640.0) for day in range(10)]
    (episode,) = diagnose(crosses(range(10), field=1.15) + infrared)[1]
    assert (episode.raised_at, episode.evidence["infrared_field_of_view_deg"]) == (at(7, 12), 1.15)
