"""Scans as the instrument's own files hold them: in counts, in halves, and with no zenith angle."""

from datetime import UTC, datetime

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

import aureole
from processors.kinds import rejection_cause
from processors.messages import Site
from processors.pipeline import judge, retrieve
from processors.rules import RuleBook, Rules
from processors.sun import sun_position
from tests.support.skies import almucantar, as_halves, changed, codes, in_counts, judged, patched, plane, worst_error

TRUTH = judged(almucantar())


def skipped(result):
    return {(one.check, one.code) for one in result.not_evaluated}


def calibrated(scan, **constants):
    calibration = {"wavelength_nm": scan.wavelength_nm, **constants}
    deployment = {"instrument": scan.instrument, "site": "Here", "calibrations": [calibration]}
    rules = msgspec.convert({"register": {"sites": [{"name": "Here"}], "deployments": [deployment]}}, Rules)
    return judge([scan], RuleBook(rules))[0]


@pytest.mark.parametrize("make", [almucantar, plane])
@pytest.mark.parametrize("gain_ratio", [2.0, 4.0, 5.2])
def test_counts_are_joined_at_their_own_ratio_and_say_what_was_not_done(make, gain_ratio):
    scan, per_count = in_counts(make(), gain_ratio=gain_ratio)
    result = judged(scan)
    assert (result.verdict, result.unit) == ("clear", "counts")
    assert result.sky_to_aureole_ratio == pytest.approx(gain_ratio, rel=0.02)
    assert np.array(result.corrected.radiance) * per_count == pytest.approx(judged(make()).corrected.radiance, rel=0.01)
    assert {("gain", "no_sky_calibration"), ("radiance", "no_sky_calibration")} <= skipped(result)


@pytest.mark.parametrize("profile", ["tomsk", "aeronet"])
def test_a_published_profile_takes_counts_too(profile):
    scan, per_count = in_counts(almucantar())
    radiance = np.array(judged(scan, profile=profile).corrected.radiance) * per_count
    assert radiance == pytest.approx(judged(almucantar(), profile=profile).corrected.radiance, rel=0.01)


def test_counts_with_no_angle_at_both_gains_are_not_delivered():
    scan, _ = in_counts(almucantar())
    scan.sweeps[1].radiance[0] = scan.sweeps[1].radiance[-1] = None
    assert codes(judged(scan))[0] == "gains_not_joined"


def test_counts_give_no_retrieval():
    scan, _ = in_counts(almucantar())
    (result,) = retrieve([(scan, judged(scan))], Rules())
    assert [one.code for one in result.retrieval.not_evaluated] == ["no_sky_calibration"]


def test_the_register_turns_counts_into_radiance():
    scan, per_count = in_counts(almucantar())
    warm_and_dark = replace(changed(scan, lambda _, counts: counts * 1.06 + 30), head_temperature_c=45.0)
    constants = {
        "aureole_radiance_per_count": 4 * per_count,
        "sky_radiance_per_count": per_count,
        "aureole_dark_counts": 30,
        "sky_dark_counts": 30,
        "temperature_coefficient_per_k": 0.003,
    }
    result = calibrated(warm_and_dark, **constants)
    assert (result.verdict, result.unit) == ("clear", "radiance")
    assert result.sky_to_aureole_ratio == pytest.approx(1, abs=0.01)
    assert worst_error(result, TRUTH) < 0.005
    assert skipped(result) == {("clock", "no_coordinates")}

    no_temperature = calibrated(replace(warm_and_dark, head_temperature_c=None), **constants)
    assert ("temperature", "no_scan_temperature") in skipped(no_temperature)
    assert worst_error(no_temperature, TRUTH) == pytest.approx(0.06, abs=0.005)


def test_calibrated_gains_must_agree_and_one_constant_is_not_enough():
    scan, per_count = in_counts(almucantar())
    wrong = calibrated(scan, aureole_radiance_per_count=3.5 * per_count, sky_radiance_per_count=per_count)
    assert codes(wrong)[0] == "gain_mismatch"
    assert calibrated(scan, sky_radiance_per_count=per_count).unit == "counts"


@pytest.mark.parametrize("make", [almucantar, plane])
@pytest.mark.parametrize("marked", [True, False], ids=["as counts", "as radiances"])
def test_clear_skies_of_17_counts_stay_clear(make, marked):
    scans = []
    for seed in range(40):
        scan, per_count = in_counts(make(seed=seed, zenith_deg=55 + seed / 2), faintest=17, gain_ratio=1.0)
        radiances = changed(scan, lambda _, counts, step=per_count: round(counts * step, 6))
        scans.append(scan if marked else replace(radiances, unit="radiance"))
    assert [result.verdict for result in judge(scans, RuleBook())] == ["clear"] * 40


def test_low_counts_widen_the_uncertainty_and_still_show_a_cloud():
    scan, _ = in_counts(patched(almucantar(), 100, 120, 1.4), faintest=17)
    result = judged(scan)
    assert {100, 120} <= set(result.masked_azimuth_deg)
    assert result.corrected.uncertainty[-1] / result.corrected.radiance[-1] > 0.013


def test_a_handful_of_counts_is_not_delivered():
    result = judged(in_counts(almucantar(), faintest=4)[0])
    assert "faint_reading" in codes(result)
    assert result.corrected is None


def test_the_real_version_3_plane_of_17_counts_is_clear(data):
    (result,) = aureole.check(aureole.read(data / "ARM_Graciosa-version-3.ppl"))
    assert result.verdict == "clear"


def test_two_halves_give_what_a_full_circle_does():
    result = judged(as_halves(patched(almucantar(horizontal_deg=0.12), -40, -30, 1.6)))
    assert result.horizontal_error_deg == pytest.approx(0.12, abs=0.02)
    assert [(one.sweep, one.azimuth_deg) for one in result.masked] == [(3, -30), (3, -35), (3, -40)]
    assert worst_error(result, TRUTH) < 0.02


@pytest.mark.parametrize("sign", [1, -1])
def test_one_half_is_reported_as_such_and_not_as_weather(sign):
    result = judged(in_counts(as_halves(almucantar(), [sign]))[0])
    assert (result.verdict, codes(result), rejection_cause(result)) == ("rejected", ["one_sided"], "instrument")
    assert result.sky_to_aureole_ratio == pytest.approx(4, rel=0.03)
    assert (result.horizontal_error_deg, result.dark_azimuth_deg) == (None, None)


@pytest.mark.parametrize("make", [almucantar, plane])
def test_an_absent_zenith_angle_is_computed_and_checks_no_clock(make):
    site, time = Site("Here", 40.0, 10.0), datetime(2025, 3, 1, 8, 30, tzinfo=UTC)
    zenith_deg = float(sun_position(np.array([time.timestamp()]), 40.0, 10.0, 0.0).zenith_deg[0])
    scan = replace(make(zenith_deg=zenith_deg), site=site, time=time, solar_zenith_deg=None)
    result = judged(scan)
    assert (result.verdict, result.zenith_computed) == ("clear", True)
    assert result.solar_zenith_deg == pytest.approx(zenith_deg, abs=1e-3)
    assert skipped(result) == {("clock", "no_stated_zenith")}

    nowhere = judged(replace(scan, site=Site("Here")))
    assert (codes(nowhere), nowhere.solar_zenith_deg, nowhere.corrected) == (["no_coordinates"], None, None)
    assert nowhere.sky_to_aureole_ratio == pytest.approx(1, abs=0.02)


def test_both_halves_readings_of_a_wall_straight_behind_do_not_confirm_each_other():
    halves = as_halves(almucantar(zenith_deg=75.0))
    result = judged(changed(halves, lambda angle, value: value * 0.25 if angle >= 120 or angle == -180 else value))
    assert 180 not in result.corrected.azimuth_deg


def test_nor_do_they_where_the_wall_fills_the_pairs_before_them():
    shade = {120: 0.2, 140: 0.3, 160: 0.2, 180: 0.22, -120: 0.4, -140: 0.15, -160: 0.27, -180: 0.22}
    halves = as_halves(almucantar(zenith_deg=75.0))
    result = judged(changed(halves, lambda angle, value: value * shade.get(angle, 1)), min_angles_in_bins=[2, 5, 4, 1])
    assert result.corrected.azimuth_deg[-1] == 100
