from msgspec.structs import replace

from benchmarks.false_alarms import screened_days
from processors.health.marks import touches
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


def test_a_faulty_channel_marks_only_its_own_values():
    messages = sent(["direct_sun"], 14, "channel", 6)
    (episode,) = diagnose_messages(messages)[1]
    (results,) = screened_days([one for one in messages if day_of(one) == 12], Rules())
    assert [touches(episode, results[0], nm) for nm in (None, 869.7, 675)] == [True, True, False]
