"""The diagnosis of simulated messages, which pass through the screening."""

from datetime import date

import pytest
from msgspec.structs import replace

from benchmarks.false_alarms import healthy_year, screened_days
from benchmarks.fault_delays import FAULTY_STORIES, delays
from processors.health.diagnosis import advance, status
from processors.health.fault_list import FAULTS
from processors.health.state import HealthState
from processors.messages import Site
from processors.register import Deployment, Register, RegisteredSite
from processors.rules import Rules
from streams.readers.files import read_batches
from tests.support.health import SITE, at, day_of, diagnose_messages, faults_in, sent
from tests.support.skies import changed, patched

pytestmark = pytest.mark.slow

# The stories that take more than the kind that shows them best.
EVIDENCE = {"sun_not_found": ["direct_sun", "almucantar"], "wet_sensor": ["status", "direct_sun"]}


def with_sky_gain(scan, factor, **fields):
    sweeps = [
        replace(sweep, radiance=[value * factor for value in sweep.radiance]) if sweep.gain == "sky" else sweep
        for sweep in scan.sweeps
    ]
    return replace(scan, sweeps=sweeps, **fields)


def in_counts(scan, gain_ratio):
    return with_sky_gain(changed(scan, lambda _, value: 500 * value), gain_ratio, unit="counts", atmosphere=None)


def levels_of(messages):
    (day,) = screened_days(messages, Rules())
    return advance(HealthState(), day, [], Rules())[1].levels


def test_a_masked_reading_does_not_turn_a_gain_fault_into_weather():
    scans = [patched(with_sky_gain(scan, 1.15), 45, 50, 1.5) for scan in sent(["almucantar"], 3)]
    (episode,) = diagnose_messages(scans)[1]
    assert (episode.fault, episode.size) == ("gain_mismatch", pytest.approx(0.15, abs=0.02))
    assert episode.raised_at < at(2)
    assert levels_of([scan for scan in scans if day_of(scan) == 1])["unexplained_rejection_rate"] == 1


def test_housekeeping_does_not_dilute_the_rejection_rate():
    day = sent(["almucantar", "status", "dark"], 1, "gain_mismatch")
    assert levels_of(day)["rejection_rate"] == 1
    assert "rejection_rate" not in levels_of([message for message in day if message.kind != "almucantar"])


@pytest.mark.parametrize(("later_ratio", "faults"), [(4.4, []), (4.9, [("gain_mismatch", None)])])
def test_in_counts_a_gain_fault_is_a_change_from_the_usual_ratio(later_ratio, faults):
    scans = [in_counts(scan, 4.4 if day_of(scan) < 5 else later_ratio) for scan in sent(["almucantar"], 9)]
    state, episodes = diagnose_messages(scans)
    assert [(episode.fault, episode.ended_by) for episode in episodes] == faults
    assert status(state, Rules()).drift["gain_ratio"].latest == pytest.approx(later_ratio / 4.4, abs=0.02)


def test_a_sky_calibration_that_arrives_is_no_change_of_gain():
    assert faults_in([in_counts(scan, 4.0) if day_of(scan) < 5 else scan for scan in sent(["almucantar"], 9)]) == []


def test_a_few_scans_on_two_days_do_not_outvote_the_days_around_them():
    def askew(scan):
        return changed(scan, lambda deg, value: value * abs(deg / (deg - 0.4)) if abs(deg) <= 20 else value)

    scans = sent(["almucantar"], 12)
    firsts = {day_of(scan): scan.time for scan in reversed(scans)}
    around = [scan for scan in scans if day_of(scan) not in (5, 6)]
    assert faults_in(around + [askew(scan) for scan in scans if scan.time in (firsts[5], firsts[6])]) == []
    assert faults_in([askew(scan) if day_of(scan) >= 5 else scan for scan in scans]) == [("quadrant", None)]


def test_two_spellings_of_a_site_hide_no_fault():
    crosses = sent(["cross"], 6, "robot", 2)
    respelt = [replace(one, site=replace(SITE, name="Mesa_")) if k % 3 == 1 else one for k, one in enumerate(crosses)]
    assert diagnose_messages(respelt)[1] == diagnose_messages(crosses)[1] != []


@pytest.mark.parametrize(("latitude", "ending"), [(35.002, None), (35.2, "move")])
def test_a_new_name_is_a_move_only_at_another_place(latitude, ending):
    new = Site("New Mesa", latitude, SITE.longitude, SITE.elevation_m)
    state, episodes = diagnose_messages(
        [replace(one, site=new) if day_of(one) >= 4 else one for one in sent(["cross"], 14, "robot")]
    )
    assert (episodes[0].ended_by, state.place.name) == (ending, "New Mesa")


def test_the_registers_nominal_field_sets_the_range_of_sound_fields():
    crosses = sent(["cross"], 5, "field_of_view")
    deployment = Deployment("353", SITE.name, since=date(2025, 1, 1), field_of_view_deg=1.0)
    register = Register(sites=(RegisteredSite(SITE.name),), deployments=(deployment,))
    assert faults_in(crosses) == [("field_of_view", None)]
    assert faults_in(crosses, Rules(register=register)) == []


@pytest.mark.parametrize("story", FAULTY_STORIES)
def test_each_story_is_named_dated_and_cleared(story):
    fault = FAULTS["quadrant" if story == "creep" else story]
    found = delays((story, 0), kinds=EVIDENCE.get(story, fault.shown_by[:1]))
    assert found.others == []
    assert found.named_days <= 7
    assert found.cleared_days <= 8
    assert found.onset_error_days <= (8 if story == "creep" else 3)


def test_a_healthy_month_raises_nothing():
    assert healthy_year(2, days=30).episodes == []


def test_haifas_step_is_an_event(data):
    files = sorted((data / "aeronet").glob("1[67][01][02]*Haifa*.alm"))
    state, episodes = diagnose_messages([one.message for batch in read_batches(files) for one in batch])
    (event,) = status(state, Rules()).events
    assert [episode.fault for episode in episodes] == ["obstruction"]
    assert (event.began_at.month, event.evidence["horizontal_error_deg"]) == (2, pytest.approx(-0.065, abs=0.02))
