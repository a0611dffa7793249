"""What several days of counts say of the clock and of the temperature coefficient."""

from collections import defaultdict
from datetime import date, timedelta

import numpy as np
import pytest
from msgspec.structs import replace

import aureole
from processors.calibration.head import Estimate, HeadDay, head_correction
from processors.correction import NO_CORRECTION
from processors.direct_sun.head_days import head_day
from processors.rules import Rules
from tests.support.sunlight import MIDNIGHT, counts, judged


def day(number):
    return date(2025, 4, 1) + timedelta(days=number)


def measured(ahead_s_by_day):
    return {day(k): HeadDay(MIDNIGHT, day(k), Estimate(ahead_s, 30)) for k, ahead_s in ahead_s_by_day.items()}


def head_days(path):
    days = defaultdict(list)
    for result in aureole.check(one for one in aureole.read(path, on_bad=lambda _: None) if one.kind == "direct_sun"):
        days[result.time.date()].append(result)
    found = (head_day(sorted(results, key=lambda one: one.time), Rules()) for results in days.values())
    return {one.day: one for one in found if one}


@pytest.mark.parametrize("ahead_s", [0, -200, 3600])
def test_a_day_measures_the_clock_with_no_constant_while_the_aerosol_grows(ahead_s):
    hours = np.arange(6.6, 17.6, 0.25)
    sent = counts(hours, 0.05 + 0.002 * (hours - 6), noise=0.001)
    results = judged([replace(one, time=one.time + timedelta(seconds=ahead_s)) for one in sent])
    assert head_day(results, Rules()).clock_ahead_s.value == pytest.approx(ahead_s, abs=45)


def test_later_days_put_the_first_days_of_a_wrong_clock_right():
    days = measured({0: 10, 1: -20, 2: 0, 6: 170, 7: 190, 8: 180})
    found = [head_correction(days, day(k)) for k in (1, 3, 6, 20, 50)]
    assert [one.clock_ahead_s for one in found] == [0, 0, 180, 180, 0]
    assert [one.clock_uncertainty_s for one in found] == [0, 130, 0, 0, 0]  # it may have been set before day 3


def test_one_odd_day_corrects_nothing_but_casts_doubt_on_itself():
    days = measured({0: 10, 1: -20, 2: 250, 3: 0, 4: 30})
    assert head_correction(days, day(1)) == NO_CORRECTION
    assert head_correction(days, day(2)) == replace(NO_CORRECTION, clock_uncertainty_s=250)


def test_dalians_real_eight_minutes_are_measured(data):
    (only,) = head_days(data / "cimel/Dalian.zip").values()
    assert only.clock_ahead_s.value == pytest.approx(-480, abs=90)  # its header's longitude is worth a minute too


def test_tianjins_sound_clock_stays_and_its_coefficient_is_found(data):
    days = head_days(data / "cimel/Tianjin.zip")
    found = [head_correction(days, when) for when in days]
    assert {one.clock_ahead_s for one in found} == {0}
    assert found[0].channels[0].temperature_coefficient_per_k == pytest.approx(0.0037, abs=0.0005)


def test_an_error_that_is_only_likely_is_not_taken_out_but_doubted():
    assert head_correction(measured({0: 90, 1: 80, 2: 100}), day(1)) == replace(NO_CORRECTION, clock_uncertainty_s=90)


def test_dalians_depths_are_withheld_or_as_doubtful_as_its_clock(data, tmp_path):
    """Eight minutes put 440 nm about 0.05 off under a low Sun. An eight-channel head has 936 nm where this has 870."""
    (tmp_path / "calibr7.cal").write_text("2008 07 06 11026 7000 19693 12137 7100 21120 15000 7200")
    (settings := tmp_path / "aureole.toml").write_text(
        '[register]\ncalibration_files = ["calibr7.cal"]\nsites = [{name = "Dalian", elevation_m = 92}]\n'
        'deployments = [{instrument = "7", site = "Dalian"}]'
    )
    readings = [one for one in aureole.read(data / "cimel/Dalian.zip") if one.kind == "direct_sun"]
    kept = [one for one in aureole.check(readings, settings=settings) if one.verdict != "rejected"]
    constants = {channel.wavelength_nm: channel.constant for channel in kept[len(kept) // 2].channels}
    assert constants == {1020: 11026, 670: 19693, 440: 12137, 870: 21120, 936: 15000}
    blue = [(one.air_mass, next(c for c in one.channels if c.wavelength_nm == 440)) for one in kept]
    assert {channel.dropped for air_mass, channel in blue if air_mass > 4} == {"clock_in_doubt"}
    assert any(channel.aod_corrected for _, channel in blue)
