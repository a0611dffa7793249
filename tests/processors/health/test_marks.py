import math

import pytest
from msgspec.structs import replace

from benchmarks.false_alarms import screened_days
from processors.health.marks import aod_correction, touches
from processors.rules import Rules
from tests.support.health import almucantar, almucantars, at, cross, crosses, day_of, diagnose, diagnose_messages, sent


def test_an_episode_touches_from_its_onset_until_it_ends():
    (episode,) = diagnose(crosses(range(5)) + crosses(range(5, 10), vertical=0.3) + crosses(range(10, 15)))[1]
    assert episode.began_at < at(5, 9) < episode.raised_at
    touched = [touches(episode, almucantar(day, 9)) for day in (4, 5, 9, 12)]
    assert touched == [False, True, True, False]
    assert not touches(episode, almucantar(7, 9, instrument="another"))


def test_a_gain_fault_touches_only_the_scans_of_its_channels():
    (episode,) = diagnose(almucantars(range(5), ratio=1.2, wavelength_nm=441.0))[1]
    assert touches(episode, almucantar(3, 9, wavelength_nm=439.5))
    assert not touches(episode, almucantar(3, 9, wavelength_nm=870.0))
    assert not touches(episode, cross(3, 9, wavelength_nm=440.0))


def test_an_obstruction_spares_the_scans_that_pass_above_it():
    (episode,) = diagnose(almucantars(range(10), blocked=(345, 40, 30)))[1]
    assert [touches(episode, almucantar(8, hour)) for hour in (7, 12)] == [True, False]


def test_an_episode_of_a_fault_that_is_no_longer_listed_touches_nothing():
    (episode,) = diagnose(crosses(range(5), vertical=0.3))[1]
    assert not touches(replace(episode, fault="forgotten"), cross(3, 9))


@pytest.mark.slow
def test_the_correction_undoes_the_loss_in_its_channel_and_only_while_it_lasted():
    def kept_on(day, messages):
        (results,) = screened_days([one for one in messages if day_of(one) == day], Rules())
        return [one for one in results if one.verdict != "rejected"]

    spoiled, sound = sent(["direct_sun"], 30, "channel", 8, 20), sent(["direct_sun"], 30)
    episodes = diagnose_messages(spoiled)[1]
    reading = min(kept_on(15, spoiled), key=lambda one: one.air_mass)
    true = next(one for one in sound if one.time == reading.time)
    excess = reading.channels[3].aod - true.channels[3].aod
    assert excess > -math.log(0.95) / reading.air_mass
    assert aod_correction(episodes, reading, 870, reading.air_mass) == pytest.approx(-excess, rel=0.25)
    assert aod_correction(episodes, reading, 675, reading.air_mass) is None
    assert aod_correction(episodes, kept_on(24, spoiled)[0], 870, 2.0) is None
