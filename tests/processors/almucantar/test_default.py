import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from processors.almucantar.normalised import normalised_radiance
from processors.geometry import scattering_angle
from processors.pipeline import judge
from processors.rules import RULES_VERSION, RuleBook
from tests.support.skies import almucantar, changed, codes, judged, patched, worst_error

TRUTH = judged(almucantar())
skies = st.builds(
    almucantar,
    zenith_deg=st.floats(45, 80),
    horizontal_deg=st.floats(-0.3, 0.3),
    seed=st.integers(0, 10_000),
    cloud=st.sampled_from(["none", "some", "some", "overcast"]),
)


@pytest.mark.parametrize("error_deg", [-0.3, -0.05, 0.0, 0.15, 0.4])
def test_a_pointing_error_is_measured_and_taken_out(error_deg):
    result = judged(almucantar(horizontal_deg=error_deg, seed=1))
    assert result.verdict == "clear"
    assert result.horizontal_error_deg == pytest.approx(error_deg, abs=0.02)
    assert abs(result.azimuth_offset_deg) == pytest.approx(abs(error_deg) / math.sin(math.radians(65)), abs=0.02)
    assert worst_error(result, TRUTH) < 0.02


def test_flared_readings_give_way_to_the_power_law_and_the_message_keeps_them():
    scan = changed(almucantar(), lambda angle, value: value * 1.6 if abs(angle) < 3 else value)
    raw = [list(sweep.radiance) for sweep in scan.sweeps]
    result = judged(scan)
    assert result.corrected.azimuth_deg[:2] == [2, 2.5]
    assert result.corrected.power_law_below_deg == 3
    assert worst_error(result, TRUTH) < 0.005
    assert [sweep.radiance for sweep in scan.sweeps] == raw


@pytest.mark.parametrize(("factor", "code"), [(1.6, "bright_patch"), (0.3, "dark_patch")])
def test_the_good_side_stands_alone_opposite_a_patch(factor, code):
    result = judged(patched(almucantar(), 30, 40, factor))
    assert result.verdict == "partial"
    assert [(one.azimuth_deg, one.code) for one in result.masked] == [(angle, code) for angle in (30, 35, 40)]
    assert result.masked_azimuth_deg == [30, 35, 40]
    assert result.corrected.azimuth_deg == TRUTH.corrected.azimuth_deg
    assert worst_error(result, TRUTH) < 0.015


def test_no_side_stands_alone_among_many_clouds():
    scan = almucantar()
    for angle in (12, -20, 45, -100):
        scan = patched(scan, angle, angle, 1.5)
    assert {12, 20, 45, 100}.isdisjoint(judged(scan).corrected.azimuth_deg)
    assert {12, 20, 45, 100} <= set(judged(scan, default={"max_patches": 4}).corrected.azimuth_deg)


def test_like_clouds_on_both_sides_are_caught_by_their_shape():
    result = judged(patched(patched(almucantar(), 30, 35, 1.5), -35, -30, 1.5))
    assert result.verdict == "partial"
    assert {-35, -30, 30, 35} <= set(result.masked_azimuth_deg)
    assert worst_error(result, TRUTH) < 0.015


def test_a_halo_spoils_the_whole_scan():
    def ring(angle, value):
        return value * (1 + 0.4 * math.exp(-(((scattering_angle(65.0, np.abs(angle)) - 22.5) / 3) ** 2)))

    result = judged(changed(almucantar(), ring))
    assert result.verdict == "rejected"
    assert "halo" in codes(result)


def test_a_cloud_that_passes_the_sun_is_a_step():
    result = judged(changed(almucantar(), lambda angle, value: value * 0.7 if angle >= 35 or angle <= -80 else value))
    assert (result.verdict, result.corrected) == ("rejected", None)
    assert "passing_cloud" in codes(result)


def test_a_broad_smooth_cloud_on_both_sides_is_caught_where_the_sky_must_darken():
    def bank(angle, value):
        return value * math.exp(1.5 / (1 + math.exp((62 - abs(angle)) / 10)))

    result = judged(changed(almucantar(), bank))
    assert result.verdict == "rejected"
    assert "not_monotonic" in codes(result)


def test_unequal_gains_are_named_with_their_ratio():
    result = judged(almucantar(gain_ratio=1.25))
    assert codes(result)[0] == "gain_mismatch"
    assert result.sky_to_aureole_ratio == pytest.approx(1.25, abs=0.01)


@pytest.mark.slow
def test_the_uncertainty_covers_the_scatter():
    results = [judged(almucantar(seed=seed)).corrected for seed in range(60)]
    scatter = np.std([one.radiance for one in results], axis=0)
    stated = np.mean([one.uncertainty for one in results], axis=0)
    assert (scatter < 1.2 * stated).all()
    assert np.median(scatter / stated) > 0.4


def test_flux_asymmetry_matches_its_integral_and_needs_the_far_sky():
    def phase(angle_deg):
        return 1 + 0.8 * np.cos(np.radians(angle_deg))  # forward over backward: (1 + 0.4) / (1 − 0.4)

    smooth = changed(almucantar(zenith_deg=80.0), lambda angle, _: float(phase(scattering_angle(80.0, abs(angle)))))
    assert judged(smooth, profile="aeronet").flux_asymmetry == pytest.approx(1.4 / 0.6, rel=0.02)
    assert TRUTH.flux_asymmetry > 1
    assert judged(almucantar(zenith_deg=55.0)).flux_asymmetry is None


def test_a_result_names_its_rules_and_the_settings_that_differ():
    assert (TRUTH.profile, TRUTH.rules_version, TRUTH.settings) == ("default", RULES_VERSION, {})
    assert judged(almucantar(), max_halo=0.1).settings == {"almucantar.max_halo": 0.1}


@pytest.mark.slow
@given(skies)
def test_mirroring_flips_only_the_signs(scan):
    sweeps = [replace(sweep, azimuth_deg=[-angle for angle in sweep.azimuth_deg]) for sweep in scan.sweeps]
    plain, mirrored = judged(scan), judged(replace(scan, sweeps=sweeps))
    assert (mirrored.verdict, codes(mirrored)) == (plain.verdict, codes(plain))
    assert mirrored.horizontal_error_deg == (plain.horizontal_error_deg and -plain.horizontal_error_deg)
    assert {(-one.azimuth_deg, one.code) for one in mirrored.masked} == {
        (one.azimuth_deg, one.code) for one in plain.masked
    }
    if plain.corrected:
        assert mirrored.corrected.radiance == pytest.approx(plain.corrected.radiance, rel=1e-4)


@pytest.mark.slow
@given(skies, st.floats(1e-3, 1e2))
def test_scaling_changes_no_verdict(scan, factor):
    plain, scaled = judged(scan), judged(changed(scan, lambda _, value: value * factor))
    assert (scaled.verdict, codes(scaled), scaled.masked) == (plain.verdict, codes(plain), plain.masked)


@pytest.mark.slow
def test_a_result_does_not_depend_on_its_batch():
    scans = [almucantar(seed=seed, zenith_deg=45 + seed / 4, cloud="some") for seed in range(120)]
    together = judge(scans, RuleBook())
    assert {result.verdict for result in together} >= {"partial", "rejected"}
    assert together == [judged(scan) for scan in scans]


def test_each_radiance_says_what_it_rests_on():
    corrected = judged(patched(almucantar(), 30, 35, 1.6)).corrected
    bases = dict(zip(corrected.azimuth_deg, corrected.bases(), strict=True))
    odd = {angle: basis for angle, basis in bases.items() if basis != "both_sides"}
    assert odd == {2: "extrapolated", 2.5: "extrapolated", 30: "one_side", 35: "one_side"}


def test_normalised_radiance_uses_the_days_irradiance():
    scan = almucantar()
    expected = [math.pi * value / scan.atmosphere.solar_irradiance for value in TRUTH.corrected.radiance]
    assert normalised_radiance(TRUTH) == pytest.approx(expected, rel=1e-4)
    january, july = (judged(replace(scan, atmosphere=None, time=scan.time.replace(month=month))) for month in (1, 7))
    assert normalised_radiance(july)[0] / normalised_radiance(january)[0] == pytest.approx(1.069, abs=0.002)
    assert normalised_radiance(judged(replace(scan, unit="counts"))) is None


def test_something_straight_behind_costs_only_its_own_reading():
    result = judged(patched(almucantar(zenith_deg=52.0), 180, 180, 0.3))
    assert (result.verdict, result.masked_azimuth_deg) == ("partial", [180])


def test_a_wall_that_glints_does_not_vouch_for_its_own_shadow():
    """The sunlit reading is the brighter of its pair, and the shaded ones lie on a smooth curve with the rest."""
    scan = changed(almucantar(), lambda angle, value: value * {120: 2.0, -140: 1.8}.get(angle, 1))
    assert {120, 140}.isdisjoint(judged(scan).corrected.azimuth_deg)


def test_no_pointing_error_is_reported_that_cannot_be_known():
    def flat_and_tilted(angle, value):
        return 100 * abs(angle) ** -0.06 * (1 + 0.2 / angle)

    assert judged(changed(almucantar(seed=1), flat_and_tilted)).horizontal_error_deg is None
    beyond_the_field = judged(almucantar(horizontal_deg=0.9))
    assert (codes(beyond_the_field)[0], beyond_the_field.horizontal_error_deg) == ("pointing_too_far_off", None)
    overcast = judge([almucantar(seed=seed, cloud="overcast") for seed in range(30)], RuleBook())
    assert {one.horizontal_error_deg for one in overcast if "broken_sky" in codes(one)} == {None}
