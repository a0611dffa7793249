"""From raw counts to depths and water: one reading at a time, and whole files."""

import gzip
import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from msgspec.structs import replace
from pvlib.location import lookup_altitude

import aureole
from aureole.settings import load_settings
from processors.atmosphere import water_air_mass
from processors.calibration.terrain import terrain_at
from processors.channels import nominal_nm
from processors.correction import NO_CORRECTION, ChannelCorrection, Correction
from processors.direct_sun.message import Channel, joined
from processors.direct_sun.path import sun_paths
from processors.direct_sun.water import water_constant, water_constants_by_half_day
from processors.housekeeping.message import Dark
from processors.messages import Site
from processors.register import ChannelCalibration, RegisteredSite, Weather
from processors.results import NotEvaluated
from tests.support import sunlight
from tests.support.sunlight import CALIBRATION, CONSTANTS, SITE, at, changed, codes, counts, judged, reading, rules

CALIBRATED = rules(calibration=CALIBRATION)
TRUE_AOD = [100 / nm for nm in CONSTANTS]  # of `counts(hours, 0.2)`


def depths(result):
    return [one.aod for one in result.channels]


def delivered(messages, chosen=CALIBRATED, correction=NO_CORRECTION):
    return sunlight.delivered(messages, correction, chosen)


def calibrated(**fields):
    return rules(calibration=tuple(replace(one, **fields) for one in CALIBRATION))


def test_a_triplets_mean_belongs_to_its_middle():
    for result in judged(counts([6.7, 17.4], 0.2), CALIBRATED):
        assert result.air_mass > 4
        assert depths(result) == pytest.approx(TRUE_AOD, abs=1e-4)


def test_the_registers_dark_counts_and_coefficient_are_taken_out():
    (message,) = changed(counts([9], 0.2), lambda one, _: replace(one, signal=[1.06 * v + 150 for v in one.signal]))
    chosen = calibrated(dark_counts=150, temperature_coefficient_per_k=0.003)
    warm, unknown = judged([replace(message, head_temperature_c=45), message], chosen)
    assert depths(warm) == pytest.approx(TRUE_AOD, abs=1e-4)
    assert {one.not_done for one in warm.channels} == {()}
    assert NotEvaluated("temperature_correction", "no_usable_temperature") in unknown.not_evaluated


def test_the_typical_coefficient_serves_silicon_at_1020_nm_with_its_uncertainty():
    (mild,) = counts([12], 0.2)
    cooled = replace(mild.channels[-1], signal=[v * (1 - 0.0033 * 30) for v in mild.channels[-1].signal])
    cold = replace(mild, channels=[*mild.channels[:-1], cooled], head_temperature_c=-5)
    at_25, below_0 = judged([replace(mild, head_temperature_c=25), cold], CALIBRATED)
    assert depths(below_0) == pytest.approx(TRUE_AOD, abs=1e-4)
    assert below_0.channels[-1].not_done == ("no_dark_counts", "no_temperature_coefficient")
    assert at_25.channels[-1].aod_uncertainty < 0.011 < 0.02 < below_0.channels[-1].aod_uncertainty


def test_the_days_own_dark_counts_are_subtracted():
    def as_read(hour, shares):
        (message,) = counts([hour], 0.2)
        channels = [replace(one, signal=[shares * v + 20 for v in one.signal]) for one in message.channels]
        return replace(message, channels=[*channels, Channel(340, signal=[shares * 100 + 26] * 3)])

    dark = Dark(schema=1, instrument="A", site=SITE, time=at(6), counts=[20, 30, 90, 0])
    _, result, _ = delivered([dark, as_read(9, 1), as_read(10, 0)])
    assert depths(result)[:-1] == pytest.approx(TRUE_AOD, abs=1e-4)
    assert result.channels[-1].signal == pytest.approx(100, abs=0.5)


def test_each_channel_says_why_it_has_no_depth():
    (message,) = counts([10])
    message.channels[1].signal, message.channels[2].signal = [0, 1, 0], [None, None, None]
    (result,) = judged([message], rules(calibration=CALIBRATION[1:]))
    assert [one.dropped for one in result.channels] == ["no_calibration", "weak_signal", "counts_missing", None, None]


def test_a_missing_constant_is_not_blamed_for_a_reading_with_no_light():
    (dark,) = changed(counts([10]), lambda channel, _: replace(channel, signal=[0, 2, 1]))
    for chosen in (rules(), rules(calibration=CALIBRATION[1:])):
        assert codes(judged([dark], chosen)[0]) == ["no_sunlight", "weak_signal"]


def test_the_air_is_the_readings_own_or_else_the_days():
    air = {"pressure_hpa": 800.0, "ozone_du": 400.0}
    (message,) = counts([9], 0.2, air=air)
    for weather, sent in ((air, message), ({"pressure_hpa": 900.0, "ozone_du": 200.0}, replace(message, **air))):
        sites = (RegisteredSite("Ridge", weather=(Weather(message.solar_day, **weather),)),)
        (result,) = judged([sent], replace(CALIBRATED, register=replace(CALIBRATED.register, sites=sites)))
        assert depths(result) == pytest.approx(TRUE_AOD, abs=1e-4)


def test_the_terrain_is_pvlibs():
    for place in ((43.95, 116.12), (-33.457, -70.662), (0.01, 179.99), (31.5, 35.5)):
        assert terrain_at(*place).elevation_m == lookup_altitude(*place)


def test_an_unknown_elevation_comes_from_the_terrain_or_withholds_what_it_spoils():
    def first_channel(site, **stated):
        (message,) = counts([8 - site.longitude / 15], 0.2, site=site)
        return judged([replace(message, site=replace(site, elevation_m=None, **stated))], CALIBRATED)[0].channels[0]

    plateau = first_channel(Site("Xilinhot", 43.95, 116.12, 1003.0))
    assert abs(plateau.aod - TRUE_AOD[0]) < plateau.aod_uncertainty < 0.007  # sea level would be 0.027 off
    peak = first_channel(Site("Izaña", 28.309, -16.499, 2401.0))  # the model has 1,230 m
    assert 0.02 < abs(peak.aod - TRUE_AOD[0]) < 2 * peak.aod_uncertainty
    (nowhere,) = judged([replace(counts([9], 0.2)[0], site=Site("Ridge"), solar_zenith_deg=52.0)], CALIBRATED)
    assert [one.dropped == "no_elevation" for one in nowhere.channels] == [True, False, False, False, False]


def test_an_old_constant_draws_a_remark_and_widens_the_uncertainty():
    fresh, old = (judged(counts([12], 0.2), calibrated(measured_on=date(year, 3, 1)))[0] for year in (2025, 2020))
    assert (codes(fresh), codes(old), old.verdict) == ([], ["old_calibration"], "clear")
    assert (old.channels[0].calibration, old.channels[0].calibration_basis) == ("2020-03-01", "laboratory_one_side")
    assert old.channels[0].aod_uncertainty == pytest.approx(0.051 / old.air_mass, abs=0.002)


def test_a_doubtful_clock_withholds_only_what_it_could_spoil():
    dawn, noon = delivered(counts([6.7, 12], 0.2), correction=Correction(clock_uncertainty_s=300))
    assert (dawn.channels[0].dropped, dawn.channels[0].aod_corrected) == ("clock_in_doubt", None)
    assert noon.verdict == "clear"


def test_aeronets_copy_of_a_triplet_keeps_the_counts():
    (raw,) = counts([9], 0.2)
    both = joined(reading(9, 0.5, level=1.5), raw)
    assert joined(both, raw) is None
    assert judged([both])[0].aod_500 == pytest.approx(0.5)
    assert judged([both], CALIBRATED)[0].aod_500 == pytest.approx(0.2, abs=1e-4)


def with_water(hours, water_cm, kept=1.0):
    def band(message, path):
        (at_870,) = [one for one in message.channels if one.wavelength_nm == 870]
        clearer = np.exp(path.air_mass * (100 / 870 - 100 / 936 + 0.0032))  # less aerosol and Rayleigh scattering
        transmitted = np.exp(-0.65 * (water_air_mass(path.zenith_deg) * water_cm) ** 0.6)
        signal = np.array(at_870.signal) / CONSTANTS[870] * 9000 * clearer * transmitted
        return replace(message, channels=[*message.channels, Channel(936, signal=(kept * signal).round().tolist())])

    messages = counts(hours, 0.2)
    return list(map(band, messages, sun_paths(messages)))


WATERED = rules(calibration=(*CALIBRATION, ChannelCalibration(936, sun_counts=9000)))


def test_water_is_measured_and_corrects_1020_nm():
    (result,) = judged(with_water([10], 4.0), WATERED)
    assert result.precipitable_water_cm == pytest.approx(4.0, rel=0.005)
    assert result.channels[4].aod == pytest.approx(TRUE_AOD[4] - 0.002259 * (4.0 - 1.5), abs=1e-4)


@pytest.mark.parametrize("error", [{"uncertainty": 0.06, "sun_counts": 9540}, {"sun_counts": 9000, "water_b": 0.6}])
def test_the_waters_uncertainty_is_as_large_as_what_its_calibration_leaves_open(error):
    """The constant is 6% high, as it says that it may be. Or the filter's law is typical, and its a is 9% off."""
    own_law = {"water_a": 0.65, "water_b": 0.6} if "uncertainty" in error else {}
    true_cm = 0.5 if own_law else 0.5 / 1.09 ** (1 / 0.6)
    settings = rules(calibration=(*CALIBRATION, ChannelCalibration(936, **(own_law | error))))
    (result,) = judged(with_water([10], 0.5), settings)
    assert result.precipitable_water_uncertainty_cm == pytest.approx(result.precipitable_water_cm - true_cm, rel=0.25)


def test_a_known_loss_does_not_reach_the_water():
    (message,) = changed(with_water([10], 2.0), lambda one, _: replace(one, signal=[0.8 * v for v in one.signal]))
    losses = tuple(ChannelCorrection(round(one.wavelength_nm), loss=-np.log(0.8)) for one in message.channels)
    (result,) = delivered([message], WATERED, Correction(losses))
    assert result.precipitable_water_cm == pytest.approx(2.0, rel=0.005)


def test_a_dark_water_channel_is_blamed_only_where_wet_air_cannot_explain_it():
    dawn, noon = judged(with_water([6.5, 12], 2.0, kept=0.0), WATERED)
    assert [one.channels[-1].dropped for one in (dawn, noon)] == [None, "weak_signal"]
    assert noon.precipitable_water_cm is None


def test_the_water_channels_constant_needs_none_of_its_own():
    hours = [24 * day + hour for day in range(3) for hour in np.arange(6.6, 8.3, 0.2)]
    half_days = water_constants_by_half_day(judged(with_water(hours, 1.0), CALIBRATED), CALIBRATED)
    assert water_constant(half_days[:2]) is None
    assert water_constant(half_days).constant == pytest.approx(9000, rel=0.01)


@pytest.fixture(scope="module")
def itajuba(data):
    """Counts that were rebuilt from AERONET's real depths, their settings, and the truth of each."""
    folder = data / "rebuilt/Itajuba"
    with gzip.open(folder / "truth.jsonl.gz") as lines:
        truths = list(map(json.loads, lines))
    return list(aureole.read(folder / "sun.NSU.gz")), folder / "register.toml", truths


def share_right(results, truths, nm):
    def is_right(result, truth):
        aod = next(one.aod_corrected for one in result.channels if nominal_nm(one.wavelength_nm) == nm)
        return aod is not None and abs(aod - truth["aod"][str(nm)]) <= 0.005 + 0.01 / truth["air_mass"]

    return np.mean([is_right(*pair) for pair in zip(results, truths, strict=True)])


def test_rebuilt_counts_give_aeronets_depths_and_water(itajuba):
    messages, settings, truths = itajuba
    results = list(aureole.check(messages, settings=settings))
    assert min(share_right(results, truths, nm) for nm in (340, 380, 440, 500, 675, 870, 1020, 1640)) > 0.97
    ratios = [(one.precipitable_water_cm or 0) / truth["water_cm"] for one, truth in zip(results, truths, strict=True)]
    assert np.mean(np.abs(np.subtract(ratios, 1)) < 0.05) > 0.99
    found = water_constant(water_constants_by_half_day(results, load_settings(settings).rules.network))
    assert found.constant == pytest.approx(20_500, rel=1.5 * found.uncertainty)


@pytest.mark.parametrize("ahead_s", [-120, 480])
def test_a_wrong_clock_is_named_taken_out_and_cleared(itajuba, ahead_s):
    messages, settings, truths = itajuba
    since, until = datetime(2014, 6, 10, tzinfo=UTC), datetime(2014, 7, 1, tzinfo=UTC)
    sent = [replace(one, time=one.time + timedelta(seconds=ahead_s * (since < one.time < until))) for one in messages]
    (episode,) = aureole.faults(sent, settings=settings)
    assert (episode.fault, episode.cleared_at is None) == ("clock", False)
    assert episode.evidence["clock_ahead_min"] == pytest.approx(ahead_s / 60, abs=0.6)
    assert share_right(list(aureole.check(sent, settings=settings)), truths, 380) > 0.95


def test_a_dead_water_channel_is_a_fault(itajuba):
    messages, settings, _ = itajuba
    dead = changed_from(
        messages[:500], 250, lambda one: replace(one, signal=[1, 0, 2]) if one.wavelength_nm == 936 else one
    )
    assert [(one.fault, list(one.wavelengths_nm)) for one in aureole.faults(dead, settings=settings)] == [
        ("channel", [936])
    ]


def changed_from(messages, first, change):
    return messages[:first] + [replace(one, channels=list(map(change, one.channels))) for one in messages[first:]]
