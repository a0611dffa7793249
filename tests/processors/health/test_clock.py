from datetime import timedelta

import pytest
from msgspec.structs import replace

from tests.support.health import SITE, at, day_of, diagnose_messages, faults_in, sent

pytestmark = pytest.mark.slow


def ahead(message, **lead):
    return replace(message, time=message.time + timedelta(**lead))


def placed(message, **coordinates):
    return replace(message, site=replace(SITE, **coordinates))


@pytest.fixture(scope="module")
def scans():
    return [scan for scan in sent(["almucantar"], 10) if scan.wavelength_nm == 870]


@pytest.mark.parametrize(
    ("spoil", "words", "evidence"),
    [
        (lambda scan: ahead(scan, hours=8), "8 hours ahead of UTC, as if it kept local time", {"clock_ahead_min": 480}),
        (lambda scan: ahead(scan, minutes=-23), "clock is likelier", {"clock_ahead_min": -23}),
        (lambda scan: ahead(scan, days=-31), "date is likelier", {"clock_ahead_min": -31 * 1440}),
        (lambda scan: placed(scan, longitude=-100.0), "longitude has the wrong sign", {"likely_longitude_deg": 100}),
        (lambda scan: placed(scan, latitude=-35.0), "latitude has the wrong sign", {"likely_latitude_deg": 35}),
        (lambda scan: placed(scan, latitude=53.0), "place is likelier", {"likely_latitude_deg": 35}),
    ],
)
def test_it_says_which_is_likelier_and_by_how_much(scans, spoil, words, evidence):
    spoiled = [spoil(scan) for scan in scans]
    (episode,) = diagnose_messages(spoiled)[1]
    assert (episode.fault, episode.cleared_at) == ("clock", None)
    assert episode.raised_at - spoiled[0].time < timedelta(days=2)
    assert words in episode.summary
    assert evidence.items() <= episode.evidence.items()


def test_it_dates_the_onset_and_clears_when_the_clock_is_set(scans):
    (episode,) = diagnose_messages([ahead(scan, hours=1) if 3 <= day_of(scan) < 7 else scan for scan in scans])[1]
    assert at(2, 12) < episode.began_at < at(3, 12)
    assert at(7) < episode.cleared_at < at(9)


def test_neither_one_garbled_day_nor_a_few_minutes_are_a_fault(scans):
    assert faults_in([ahead(scan, hours=1) if day_of(scan) == 3 else scan for scan in scans]) == []
    assert faults_in([ahead(scan, minutes=4) for scan in scans]) == []


@pytest.mark.parametrize("kind", ["direct_sun", "principal_plane"])
def test_every_kind_with_a_stated_zenith_shows_it(kind):
    assert faults_in(sent([kind], 7, "clock", 2)) == [("clock", None)]


def test_without_a_stated_zenith_the_night_shows_it():
    readings = [replace(one, solar_zenith_deg=None) for one in sent(["direct_sun"], 12)]
    (episode,) = diagnose_messages([ahead(one, hours=7) if day_of(one) < 4 else one for one in readings])[1]
    assert (episode.fault, episode.ended_by) == ("clock", "recovery")
    assert "local time" in episode.summary
    assert episode.evidence["clock_ahead_min"] == pytest.approx(420, abs=60)


def test_a_wrong_clock_is_not_taken_for_play_in_the_robot():
    def in_local_time(message):
        if message.kind != "cross":
            return ahead(message, hours=4)
        branches = [replace(one, tracked_at=one.tracked_at + timedelta(hours=4)) for one in message.branches]
        return replace(ahead(message, hours=4), branches=branches)

    messages = [in_local_time(one) for one in sent(["almucantar", "cross"], 5)]
    assert faults_in([one for one in messages if one.kind == "cross"]) == [("robot", None)]
    assert faults_in(messages) == [("clock", None)]


def test_one_scan_with_a_wrong_clock_does_not_hide_a_later_fault(scans):
    crosses = [one for one in sent(["cross"], 14, "robot", 10) if day_of(one) > 0]
    assert faults_in([ahead(scans[0], hours=2), *crosses]) == [("robot", None)]
