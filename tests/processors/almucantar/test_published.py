import numpy as np
import pytest

from processors.almucantar.published.aureole import symmetry_limit
from processors.geometry import scattering_angle
from tests.support.skies import almucantar, changed, codes, judged, only, patched, reviewed, series

# Matyushchenko, Oshlakov and Pavlov, part II: the ratio of the sides that each pointing error explains at Z = 60°.
ERRORS_DEG = [0.05, 0.10, 0.15, 0.20, 0.25, 0.30, 0.35, 0.50]
LIMITS = {
    2: [1.12, 1.25, 1.39, 1.55, 1.74, 1.95, 2.18, 3.08],
    4: [1.06, 1.12, 1.18, 1.25, 1.32, 1.39, 1.47, 1.74],
    6: [1.04, 1.08, 1.12, 1.16, 1.20, 1.25, 1.29, 1.44],
}


def ideal(offset_deg=0.0, darkest_deg=105.0):
    """With no noise: an aureole of exponent 1.2, and a bowl around the darkest angle."""

    def radiance(azimuth_deg, _):
        angle_deg = float(scattering_angle(70.0, abs(azimuth_deg - offset_deg)))
        return 400 * angle_deg**-1.2 + 480 * darkest_deg**-2.2 * angle_deg

    return changed(almucantar(zenith_deg=70.0), radiance)


@pytest.mark.parametrize("azimuth_deg", LIMITS)
def test_the_table_of_symmetry_limits(azimuth_deg):
    found = [symmetry_limit(np.array(float(azimuth_deg)), 60.0, error_deg, 2.2) for error_deg in ERRORS_DEG]
    assert found == pytest.approx(LIMITS[azimuth_deg], abs=0.01)


@pytest.mark.parametrize("profile", ["smoothness", "aureole", "tomsk", "aeronet"])
def test_each_profile_keeps_an_ideal_sky(profile):
    result = judged(ideal(), profile=profile)
    assert (result.verdict, result.profile) == ("clear", profile)
    assert result.corrected.radiance[result.corrected.azimuth_deg.index(5)] == pytest.approx(
        ideal().sweeps[0].radiance[1], rel=1e-3
    )


def test_smoothness_takes_a_pointing_error_for_cloud_unless_it_starts_at_10_degrees():
    assert codes(judged(ideal(0.12), profile="smoothness")) == ["asymmetry"]
    assert judged(ideal(0.12), profile="smoothness", smoothness={"first_azimuth_deg": 10}).verdict == "clear"
    assert judged(ideal(0.12), profile="smoothness", smoothness={"max_asymmetry": 0.2}).verdict == "clear"


def test_smoothness_wants_one_minimum_in_its_place():
    assert "misplaced_minimum" in codes(judged(ideal(darkest_deg=55), profile="smoothness"))
    bump = patched(patched(ideal(), 45, 45, 1.2), -45, -45, 1.2)
    assert codes(judged(bump, profile="smoothness"))[0] == "not_monotonic"


def test_only_the_stringent_form_minds_a_shoulder():
    shoulder = changed(ideal(), lambda angle, value: value * 1.09 if abs(angle) in (50, 60) else value)
    assert codes(judged(shoulder, profile="smoothness")) == ["not_convex"]
    assert judged(shoulder, profile="smoothness", smoothness={"stringent": False}).verdict == "clear"


def test_aureole_allows_a_worn_instrument_what_it_refuses_a_new_one():
    assert judged(ideal(0.2), profile="aureole").verdict == "clear"
    assert codes(judged(ideal(0.2), profile="aureole", aureole={"pointing_error_deg": 0.05})) == ["asymmetry"]


def test_aureole_replaces_a_mild_flare_and_rejects_a_strong_one():
    mild = judged(patched(ideal(), -2, 2, 1.15), profile="aureole")
    assert mild.corrected == judged(ideal(), profile="aureole").corrected
    assert mild.aureole_exponent == pytest.approx(1.2, abs=0.01)
    assert codes(judged(patched(ideal(), -2, 2, 1.35), profile="aureole")) == ["flare"]


def test_aureole_needs_every_value_from_its_first_angle_and_a_falling_gradient():
    holed = changed(ideal(), lambda angle, value: None if angle == 4 else value)
    assert codes(judged(holed, profile="aureole"))[0] == "missing_reading"
    assert "not_convex" in codes(judged(patched(ideal(), 3.5, 3.5, 1.08), profile="aureole"))
    from_three = only(ideal(), lambda angle: abs(angle) >= 3)
    assert codes(judged(from_three, profile="aureole")) == ["no_inner_readings"]
    assert judged(from_three, profile="aureole", aureole={"first_azimuth_deg": 3}).verdict == "clear"


def test_tomsk_limits_the_sun_the_asymmetry_and_the_gains():
    assert codes(judged(almucantar(zenith_deg=49.0), profile="tomsk")) == ["sun_too_high"]
    assert judged(patched(ideal(), 40, 40, 1.1), profile="tomsk").verdict == "clear"
    assert codes(judged(patched(ideal(), 40, 40, 1.11), profile="tomsk")) == ["asymmetry"]
    assert judged(patched(ideal(), 3, 3, 1.3), profile="tomsk").verdict == "clear"
    assert codes(judged(almucantar(gain_ratio=1.07), profile="tomsk")) == ["gain_mismatch"]


def test_tomsk_judges_a_series_of_four_channels_together():
    def found(scans):
        return [codes(result) for result in reviewed(scans, profile="tomsk", tomsk={"series": True})]

    scans = series()
    assert found(scans) == [[]] * 4
    assert found(scans[:3]) == [["series_incomplete"]] * 3
    assert found([*scans[:3], patched(scans[3], 40, 40, 1.5)]) == [["series_failed"]] * 3 + [["asymmetry"]]


def test_aeronet_drops_pairs_past_20_percent_and_counts_the_rest():
    assert judged(patched(ideal(), 40, 40, 1.2), profile="aeronet").verdict == "clear"
    dropped = judged(patched(ideal(), 40, 40, 1.25), profile="aeronet")
    assert (dropped.verdict, dropped.masked_azimuth_deg) == ("partial", [-40, 40])
    assert codes(judged(patched(ideal(), 35, 70, 1.25), profile="aeronet"))[0] == "too_few_angles"


def test_aureole_refuses_an_aureole_that_rises_away_from_the_sun():
    rising = changed(ideal(), lambda angle, _: 10 * abs(angle) ** 0.5)
    assert codes(judged(rising, profile="aureole")) == ["not_monotonic"]


def test_aureole_fits_its_exponent_from_3_to_6_degrees_of_scattering_angle():
    """At Z = 60°, Ψ = 3° lies 2.6° from the Sun: past the flare, but short of the fit."""
    law = changed(almucantar(zenith_deg=60.0), lambda angle, _: float(scattering_angle(60.0, abs(angle))) ** -1.2)
    result = judged(patched(law, -3, 3, 1.03), profile="aureole")
    assert (result.aureole_exponent, result.corrected.power_law_below_deg) == (1.2, 3)


def test_aureoles_flare_reaches_wider_azimuths_under_a_higher_sun():
    law = changed(almucantar(zenith_deg=40.0), lambda angle, _: float(scattering_angle(40.0, abs(angle))) ** -1.2)
    flared = judged(patched(law, -3.5, 3.5, 1.05), profile="aureole")
    assert flared.corrected.power_law_below_deg == 4
    assert flared.corrected == judged(law, profile="aureole").corrected


@pytest.mark.parametrize(("ratio", "verdict"), [(1.051, "clear"), (1.052, "rejected"), (0.951, "rejected")])
def test_tomsk_takes_the_gains_difference_over_their_mean(ratio, verdict):
    scan = ideal()
    scan.sweeps[1].radiance = [ratio * value for value in scan.sweeps[1].radiance]
    assert judged(scan, profile="tomsk").verdict == verdict
