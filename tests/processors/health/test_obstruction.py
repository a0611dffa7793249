import random

import pytest

from processors.health.diagnosis import status
from processors.rules import Rules
from tests.support.command import jsonl
from tests.support.health import almucantar, almucantars, at, diagnose, story

WALL = (345, 40, 30)


def apart_deg(one, other):
    return abs((one - other + 180) % 360 - 180)


@pytest.mark.parametrize(("first", "width"), [(345, 40), (130, 15), (200, 100)])
def test_finds_the_sector(first, width):
    (episode,) = diagnose(almucantars(range(20)) + almucantars(range(20, 34), blocked=(first, width, 30)))[1]
    assert episode.fault == "obstruction"
    assert at(22) < episode.raised_at < at(25)
    assert apart_deg(episode.compass_from_deg, first) <= 4
    assert apart_deg(episode.compass_to_deg, first + width) <= 4
    assert episode.below_elevation_deg == 30


def test_its_removal_clears_it_once():
    ((_, _, cleared_at),) = story(almucantars(range(20), blocked=WALL) + almucantars(range(20, 40)))
    assert at(21) < cleared_at < at(24)


def test_a_season_of_high_scans_and_a_long_gap_do_not_clear_it():
    results = almucantars(range(10), blocked=WALL) + almucantars(range(10, 70), hours=(10, 12, 14), blocked=WALL)
    ((_, _, cleared_at),) = story(results + almucantars(range(200, 210), blocked=WALL))
    assert cleared_at is None


@pytest.mark.slow
def test_dark_clouds_at_random_bearings_raise_nothing():
    rng = random.Random(3)
    patch = lambda: (rng.uniform(0, 360), 30, 90) if rng.random() < 0.3 else None  # noqa: E731
    assert story([almucantar(day, hour, blocked=patch()) for day in range(150) for hour in (7, 8, 9, 15, 16, 17)]) == []


def test_what_follows_the_sun_is_no_compass_sector():
    assert story(almucantars(range(30), dark_azimuth_deg=[60])) == []


def test_without_coordinates_it_is_not_evaluated():
    state, episodes = diagnose(almucantars(range(10), blocked=WALL, solar_azimuth_deg=None))
    now = status(state, Rules())
    assert (episodes, now.findings["obstruction"], now.sky_map) == ([], "not_evaluated", [])


def test_the_sky_map_counts_days():
    cells = status(diagnose(almucantars(range(30), blocked=WALL))[0], Rules()).sky_map
    assert max(cell.seen for cell in cells) == 14
    for cell in cells:
        assert cell.dark == (cell.seen if (cell.compass_deg - 345) % 360 < 40 and cell.elevation_deg < 30 else 0)


def test_the_map_outlasts_a_gap_while_the_obstruction_is_open():
    state, _ = diagnose(almucantars(range(10), blocked=WALL) + almucantars([200], solar_azimuth_deg=None))
    assert any(cell.dark for cell in status(state, Rules()).sky_map)


@pytest.mark.slow
@pytest.mark.parametrize("months", ["*", "1704*"])
def test_haifa(data, months):
    (episode,) = jsonl("faults", *sorted((data / "aeronet").glob(f"{months}_Technion_Haifa_IL.alm")))
    assert (episode["fault"], episode["cleared_at"]) == ("obstruction", None)
    assert apart_deg(episode["compass_from_deg"], 348) <= 10
    assert apart_deg(episode["compass_to_deg"], 27) <= 10
