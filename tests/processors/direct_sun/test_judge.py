import json
import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.calibration.methods import DeliveredDay, by_langley, by_transfer
from processors.correction import NO_CORRECTION
from processors.direct_sun.message import Channel
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.settings import GasSettings
from processors.direct_sun.spectrum import aod_at
from processors.health.diagnosis import advance
from processors.health.state import HealthState
from processors.kinds import REASONS
from processors.messages import Site
from processors.results import NotEvaluated, Reason
from processors.rules import RuleBook
from tests.support.sunlight import CALIBRATION, CONSTANTS, codes, counts, judged, reading, reviewed, rules

SMIRNOV = rules(profile="smirnov")
CALIBRATED = rules(calibration=CALIBRATION)


def one(message, chosen=None):
    return judged([message], chosen)[0]


def test_a_steady_reading_is_clear_until_the_day_says_more():
    result = one(reading(10))
    assert (result.verdict, result.reasons, result.cloudy, result.provisional) == ("clear", [], False, True)
    assert result.angstrom_exponent == pytest.approx(1.4)
    assert result.not_evaluated == [NotEvaluated("rate_of_change", "too_few_sun_readings")]
    assert all(channel.aod < channel.aod_corrected < 1.01 * channel.aod for channel in result.channels)


def test_a_clouded_reading_keeps_its_raw_depths_and_delivers_none():
    result = one(reading(10, triplet=0.03))
    assert (result.verdict, result.cloudy, result.provisional) == ("rejected", True, False)
    assert result.reasons == [Reason("triplet_unsteady", 0.03, 0.01, 675.0)]
    assert all(channel.aod and channel.aod_corrected is None for channel in result.channels)


def test_smoke_that_varies_only_in_the_blue_passes_the_default_and_fails_smirnov():
    smoke = reading(10)
    smoke.channels[0].triplet_range = smoke.channels[2].triplet_range = 0.025
    assert one(smoke).verdict == "clear"
    assert codes(one(smoke, SMIRNOV)) == ["triplet_unsteady"]


@pytest.mark.parametrize(("profile", "limit"), [("default", 0.03), ("smirnov", 0.06)])
def test_the_triplet_limit_grows_with_the_depth(profile, limit):
    verdicts = [one(reading(10, 2.0, 0, limit * k), rules(profile=profile)).verdict for k in (0.98, 1.02)]
    assert verdicts == ["clear", "rejected"]


@pytest.mark.parametrize(
    ("zenith_deg", "default", "smirnov"),
    [
        (78, [], []),
        (80, [], ["air_mass_too_large"]),
        (83, ["air_mass_too_large"], ["air_mass_too_large"]),
        (120, ["sun_below_horizon"], ["sun_below_horizon"]),
    ],
)
def test_a_low_sun(zenith_deg, default, smirnov):
    message = reading(10, solar_zenith_deg=zenith_deg, site=Site("Nowhere"))
    assert (codes(one(message)), codes(one(message, SMIRNOV))) == (default, smirnov)


def test_an_impossible_exponent_is_rejected_unless_the_air_is_too_clean_to_tell():
    assert one(reading(10, 0.3, 3.5)).reasons == [Reason("angstrom_out_of_range", 3.5, 3.0)]
    assert one(reading(10, 0.3, -1.5)).reasons == [Reason("angstrom_out_of_range", -1.5, -1.0)]
    clean = one(reading(10, 0.015, 3.5))
    assert clean.verdict == "clear"
    assert NotEvaluated("angstrom_exponent", "aod_within_uncertainty") in clean.not_evaluated


@pytest.mark.parametrize(("aod", "code"), [(-0.02, "negative_aod"), (-999, "negative_aod"), (999, "impossible_aod")])
def test_a_bad_channel_is_dropped_alone(aod, code):
    message = reading(10)
    message.channels[3].aod = aod
    result = one(message)
    assert (result.verdict, codes(result)) == ("partial", [code])
    assert (result.channels[3].aod, result.channels[3].aod_corrected) == (aod, None)
    assert result.angstrom_exponent == pytest.approx(1.4)


def test_what_cannot_be_tested_is_named():
    result = one(reading(10, site=Site("Nowhere"), channels=[Channel(1020, 0.1)]))
    assert (result.verdict, codes(result), result.cloudy) == ("partial", ["unscreened"], None)
    assert [gap.check for gap in result.not_evaluated] == ["air_mass", "triplet", "angstrom_exponent", "rate_of_change"]
    assert codes(one(reading(10, channels=[]))) == ["no_channels"]


def test_counts_become_optical_depth_from_dawn_to_noon():
    for result in judged(counts([6.6, 8, 12], 0.2), CALIBRATED):
        assert result.verdict == "clear"
        assert [c.aod for c in result.channels] == pytest.approx([100 / nm for nm in CONSTANTS], abs=1e-4)
        assert [c.constant for c in result.channels] == list(CONSTANTS.values())


def test_the_gas_settings_reach_the_optical_depth():
    message = counts([12], 0.2)[0]
    usual, more = (one(message, rules(calibration=CALIBRATION, gases=GasSettings(ozone_du=du))) for du in (300, 400))
    assert usual.channels[2].aod - more.channels[2].aod == pytest.approx(0.0039, abs=1e-4)


def test_the_rising_sun_is_not_taken_for_cloud():
    message = counts([6.6], 1.2, angstrom=0)[0]
    result = one(message, CALIBRATED)
    signal = message.channels[-1].signal
    assert math.log(max(signal) / min(signal)) / result.air_mass > 0.015 * 1.2
    assert result.cloudy is False


def test_counts_with_no_constant_are_not_evaluated_but_still_show_cloud():
    steady, clouded = counts([10, 11])
    for channel in clouded.channels:
        channel.signal[1] *= 0.9
    result = one(steady)
    assert (result.verdict, codes(result), result.cloudy) == ("rejected", ["no_calibration"], False)
    assert NotEvaluated("optical_depth", "no_calibration") in result.not_evaluated
    assert codes(one(clouded)) == ["triplet_unsteady", "no_calibration"]
    assert one(steady, rules(calibration=CALIBRATION[1:])).verdict == "partial"


def test_a_constant_in_the_settings_comes_before_the_stated_depth():
    message = counts([10], 0.2)[0]
    message.channels[1].aod = 0.25
    assert one(message).channels[1].aod == 0.25
    assert one(message, CALIBRATED).channels[1].aod == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize("signal", [[0, 0, 0], [100, -3, 100], [0.5, 0.5, 0.5]])
def test_a_dark_channel_is_dropped(signal):
    message = counts([10])[0]
    message.channels[0].signal = signal
    result = one(message, CALIBRATED)
    assert (result.verdict, codes(result), result.channels[0].aod_corrected) == ("partial", ["weak_signal"], None)


def test_counts_need_the_suns_place_and_the_sites_height():
    message = counts([10])[0]
    message.site = Site("Nowhere")
    assert codes(one(message, CALIBRATED)) == ["no_air_mass"]
    message.site = Site("Flat", 35.0, 0.0)
    assert NotEvaluated("pressure", "terrain_elevation") in one(message, CALIBRATED).not_evaluated


def test_the_water_vapour_channel_is_left_alone():
    message = counts([10])[0]
    message.channels.append(Channel(937, signal=[500, 700, 600]))
    result = one(message, rules(profile="smirnov", calibration=CALIBRATION))
    assert (result.verdict, result.channels[-1].aod) == ("clear", None)


def test_a_result_does_not_depend_on_its_batch():
    messages = [
        *counts(np.arange(7, 12, 0.5), noise=0.002),
        reading(9, solar_zenith_deg=50),
        reading(9, site=Site("X")),
    ]
    assert judged(messages, CALIBRATED) == [one(message, CALIBRATED) for message in messages]


def test_spectral_interpolation_follows_the_power_law_and_stops_near_the_channels():
    spectrum = [(nm, (nm / 500) ** -1.5) for nm in (440.0, 675.0, 870.0)]
    assert [aod_at(spectrum, nm) for nm in (500, 1020)] == pytest.approx([1, (1020 / 500) ** -1.5])
    assert aod_at(spectrum, 1640) is None
    assert (aod_at(spectrum[:1], 441), aod_at(spectrum[:1], 500)) == (spectrum[0][1], None)


numbers = st.none() | st.floats(-0.1, 3) | st.floats(allow_nan=False, allow_infinity=False)
wavelengths = st.sampled_from([340.0, 440.0, 500.0, 507.0, 675.0, 870.0, 1020.0]) | st.floats(200, 5000)
channels = st.lists(
    st.builds(Channel, wavelengths, numbers, numbers, st.none() | st.lists(numbers, max_size=3)), max_size=7
)


@given(st.lists(channels, min_size=1, max_size=4), st.sampled_from(["default", "smirnov"]), st.booleans())
@pytest.mark.slow
def test_any_readings_give_finite_results_with_known_codes(spectra, profile, calibrated):
    chosen = rules(profile=profile, calibration=CALIBRATION if calibrated else ())
    hours = sorted([2, 7.05, 10, 11, *np.arange(6.8, 9, 0.2).tolist()])
    messages = [reading(hour, channels=spectra[k % len(spectra)]) for k, hour in enumerate(hours)]
    day = reviewed(messages, chosen)
    own = DeliveredDay(messages[0].solar_day, messages, day, NO_CORRECTION)
    found = [
        by_langley("A", [own], chosen).channels,
        by_transfer("A", [[own.sightings(chosen)] * 2], "B", RuleBook(chosen)).channels,
    ]
    plain = msgspec.to_builtins([day, found, advance(HealthState(), day, [], chosen)])
    json.dumps(plain, allow_nan=False)
    assert msgspec.json.decode(msgspec.json.encode(day), type=list[DirectSunResult]) == day
    for result in day:
        assert bool(result.reasons) == (result.verdict != "clear")
        assert {finding.code for finding in (*result.reasons, *result.not_evaluated)} <= REASONS.keys()
