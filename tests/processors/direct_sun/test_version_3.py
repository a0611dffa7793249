from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from processors import pipeline
from processors.almucantar.result import AlmucantarResult, Corrected
from processors.direct_sun.message import Channel
from processors.direct_sun.path import sun_paths
from processors.identity import identity
from processors.messages import Site
from processors.moon import eclipse_magnitude
from processors.results import Reason, header
from tests.support.command import jsonl
from tests.support.monitoring import write_jsonl
from tests.support.sunlight import CALIBRATION, at, changed, codes, counts, judged, reading, reviewed, rules

CALIBRATED = rules(calibration=CALIBRATION)
FILTERS_NM = (340, 380, 440, 500, 675, 870, 1020, 1640)


def one(message, chosen=None):
    return judged([message], chosen)[0]


def first_codes(day):
    return [result.reasons[0].code if result.reasons else None for result in day]


def eight_channels(errors):
    return reading(10, channels=[Channel(nm, 0.2 * (nm / 500) ** -1.3 + errors.get(nm, 0), 0.002) for nm in FILTERS_NM])


@pytest.mark.parametrize("errors", [*({nm: 0.2} for nm in FILTERS_NM), {500: -0.1}, {440: 0.15, 870: 0.1}])
def test_a_channel_off_the_spectrum_goes_and_its_neighbours_stay(errors):
    result = one(eight_channels(errors))
    assert (result.verdict, codes(result)) == ("partial", ["off_spectrum"])
    assert {channel.wavelength_nm for channel in result.channels if channel.aod_corrected is None} == set(errors)
    assert result.angstrom_exponent == pytest.approx(1.3)


def test_the_reason_gives_the_channel_and_the_figure_that_decided():
    for result in judged([eight_channels({870: error}) for error in (0.03, 0.05, 0.3)]):
        (reason,) = result.reasons
        assert (reason.wavelength_nm, reason.value > reason.limit) == (870, True)
        assert reason.value == pytest.approx(result.channels[5].aod - 0.2 * (870 / 500) ** -1.3, abs=1e-4)


def test_aged_smoke_keeps_its_infrared():
    depths = (1.32, 1.35, 1.29, 1.18, 0.84, 0.565, 0.43, 0.185)
    assert (
        one(reading(10, channels=[Channel(*own, 0.002) for own in zip(FILTERS_NM, depths, strict=True)])).reasons == []
    )


def test_the_exponent_is_fitted_at_the_exact_wavelengths():
    exact_nm = {440: 437.0, 500: 501.0, 675: 676.0, 870: 873.0}
    channels = [Channel(nm, 0.3 * (exact / 500) ** -2, exact_wavelength_nm=exact) for nm, exact in exact_nm.items()]
    assert one(reading(10, channels=channels)).angstrom_exponent == 2


def test_smoke_is_told_by_its_exponent_from_675_to_1020_nm():
    def bent(slope, bend):
        logs = {nm: np.log(nm / 675).item() for nm in (440, 500, 675, 870, 1020)}
        return one(
            reading(10, channels=[Channel(nm, np.exp(-slope * x - bend * x**2).item(), 0.08) for nm, x in logs.items()])
        )

    aged, coarse = bent(1.13, 0.77), bent(1.2, -0.6)
    assert aged.angstrom_exponent < 1.2 < coarse.angstrom_exponent
    assert first_codes([aged, coarse]) == [None, "triplet_unsteady"]


@pytest.mark.parametrize(("angstrom", "code", "cloudy"), [(1.6, None, None), (0.3, "triplet_unsteady", True)])
def test_without_1020_nm_fine_aerosol_is_not_rejected_on_the_other_two(angstrom, code, cloudy):
    message = reading(10, 0.5, angstrom, triplet=0.04)
    del message.channels[-1]
    assert (first_codes([one(message)]), one(message).cloudy) == ([code], cloudy)


def test_depths_that_are_all_zero_are_rejected_and_one_zero_is_not():
    assert codes(one(reading(10, 0.0))) == ["all_depths_zero"]
    clean = reading(10, 0.005)
    clean.channels[-1].aod = 0.0
    assert one(clean).verdict == "clear"


def among_clouds(depths, angstrom):
    """Steady readings, with a cloudy one after each."""
    steady = [reading(9 + k / 3, aod, angstrom) for k, aod in enumerate(depths)]
    return reviewed([*steady, *(reading(9.17 + k / 3, 1.5, 0.1, triplet=0.2) for k in range(len(depths)))])[::2]


def test_even_cloud_is_told_by_its_neighbours_and_dust_between_clouds_stays():
    assert first_codes(among_clouds([0.1, 0.1, 0.25, 0.26, 0.1, 0.1], 0.3)) == [
        None,
        None,
        *["even_cloud"] * 2,
        None,
        None,
    ]
    assert first_codes(among_clouds([0.8, 0.82, 0.85, 0.86, 0.83, 0.8], 0.2)) == [None] * 6
    assert first_codes(among_clouds([0.1, 0.1, 0.25, 0.26, 0.1, 0.1], 1.4)) == [None] * 6
    assert first_codes(reviewed([reading(9 + k / 3, aod, 0.3) for k, aod in enumerate([0.1, 0.25, 0.1])])) == [None] * 3


@pytest.mark.parametrize(("level", "code"), [(None, "aod_outlier"), (1.0, "aod_outlier"), (1.5, None)])
def test_an_outlier_goes_unless_aeronet_has_already_cut_the_days_outliers(level, code):
    day = reviewed([reading(8 + k / 4, 0.32 if k == 15 else 0.2 + 0.001 * k, level=level) for k in range(30)])
    assert first_codes(day) == [*[None] * 15, code, *[None] * 14]


def test_a_zenith_angle_that_fits_by_chance_is_doubted_and_one_after_a_repair_is_not():
    hours = np.arange(8, 16.01, 0.5).tolist()
    true_deg = [path.zenith_deg for path in sun_paths([reading(hour) for hour in hours])]

    def doubted(errors_deg):
        stated = zip(hours, np.add(true_deg, errors_deg).tolist(), strict=True)
        return [
            codes(one) == ["clock_or_coordinates"]
            for one in reviewed([reading(h, solar_zenith_deg=z) for h, z in stated])
        ]

    assert doubted(np.linspace(-12, 12, 17)) == [True] * 17
    assert doubted([5] * 10 + [0] * 7)[12:] == [False] * 5


def test_a_cold_head_is_kept():
    assert one(reading(10, head_temperature_c=-31)).verdict == "clear"


def test_a_slight_error_and_the_published_profile_drop_nothing():
    assert one(eight_channels({500: 0.02})).verdict == "clear"
    assert one(eight_channels({500: 0.2}), rules(profile="smirnov")).verdict == "clear"


@pytest.mark.parametrize(("error", "dropped"), [(0.02, []), (0.08, [1640, 1020]), (-0.08, [1020])])
def test_the_higher_of_the_two_detectors_goes(error, dropped):
    message = eight_channels({})
    message.channels.append(replace(message.channels[6], aod=message.channels[6].aod + error, detector="ingaas"))
    gone = [channel for channel in one(message).channels if channel.dropped == "detectors_disagree"]
    assert [channel.wavelength_nm for channel in gone] == dropped
    assert any(channel.detector for channel in gone) == (error == 0.08)


def test_thick_smoke_is_kept_though_it_varies_and_cloud_as_thick_is_not():
    for angstrom, verdict in ((1.7, "clear"), (0.3, "rejected")):
        day = reviewed([reading(10 + k / 12, 2.5 + 0.3 * (k % 2), angstrom, triplet=0.09) for k in range(5)])
        assert {result.verdict for result in day} == {verdict}


@pytest.mark.parametrize("chosen", [rules(), CALIBRATED])
def test_a_sun_hidden_in_one_reading_is_cloud_whatever_channel_survives(chosen):
    (message,) = counts([10])
    for channel in message.channels[1:]:
        channel.signal[2] = 1.0
    result = one(message, chosen)
    assert (codes(result)[0], result.cloudy) == ("sun_hidden", True)


def test_one_channels_lost_count_costs_only_that_channel():
    (message,) = counts([10])
    message.channels[2].signal[1] = 40.0
    assert codes(one(message, CALIBRATED)) == ["weak_signal"]


def test_without_the_long_channels_the_longest_shows_cloud():
    assert codes(one(reading(10, channels=[Channel(440, 0.3, 0.002), Channel(500, 0.25, 0.05)]))) == [
        "triplet_unsteady"
    ]


def test_the_rounding_of_low_counts_is_no_cloud():
    steady, unsteady = (
        one(reading(12, channels=[Channel(nm, signal=signal) for nm in (675, 870, 1020)]))
        for signal in ([30, 31, 30], [30, 33, 30])
    )
    assert (steady.cloudy, unsteady.cloudy) == (False, True)


def test_counts_under_a_fifteen_hundredth_of_the_constant_are_dropped():
    dim, dimmer = (
        one(changed(counts([10]), lambda channel, _, count=count: replace(channel, signal=[count] * 3))[0], CALIBRATED)
        for count in (7.5, 7.2)
    )
    assert (dim.channels[0].dropped, dimmer.channels[0].dropped) == (None, "weak_signal")


def test_a_reading_that_nothing_screened_is_clear_only_once_the_day_has():
    bare = [reading(hour, channels=[Channel(500, 0.4)]) for hour in (10, 10.25)]
    assert [(result.verdict, codes(result)) for result in reviewed(bare[:1])] == [("partial", ["unscreened"])]
    assert [result.verdict for result in reviewed(bare)] == ["clear", "clear"]


@pytest.mark.parametrize(("angstrom", "code"), [(0.3, "too_few_survivors"), (1.4, None)])
def test_the_few_survivors_of_a_cloudy_day_go_unless_they_are_fine_aerosol(angstrom, code):
    clouded = [reading(8 + k / 10, 1.0, 0.1, triplet=0.2) for k in range(40)]
    day = reviewed([*clouded, *(reading(13 + k / 4, 0.5, angstrom) for k in range(4))])
    assert first_codes(day)[40:] == [code] * 4


def test_an_isolated_reading_goes_until_another_joins_it():
    morning = [reading(hour, 0.3, 0.3) for hour in (8, 8.25, 8.5)]
    alone = reviewed([*morning, reading(12, 0.3, 0.3)])
    assert (first_codes(alone), alone[-1].provisional) == ([None, None, None, "isolated_reading"], True)
    assert first_codes(reviewed([*morning, reading(12, 0.3, 0.3), reading(12.5, 0.3, 0.3)])) == [None] * 5
    assert first_codes(reviewed([*morning, reading(12, 0.3, 1.3)])) == [None] * 4


def test_a_temperature_that_is_impossible_or_jumps_costs_only_its_own_reading():
    course_c = (20, 90, 21, 22, 45, 23, 24, -50, 25)
    day = reviewed([reading(9 + k / 4, head_temperature_c=value) for k, value in enumerate(course_c)])
    failed = {k: code for k, code in enumerate(first_codes(day)) if code}
    assert failed == {1: "temperature_out_of_range", 4: "temperature_jump", 7: "temperature_out_of_range"}


def test_a_stated_zenith_angle_that_contradicts_the_time_is_not_clear():
    true, late, night = (one(reading(hour, solar_zenith_deg=42.4)) for hour in (10, 12, 24))
    assert (true.verdict, late.verdict, night.verdict) == ("clear", "partial", "rejected")
    assert (codes(late), codes(night)[0]) == (["clock_or_coordinates"], "sun_below_horizon")


def test_an_eclipse_rejects_the_readings_under_it():
    dallas, totality = Site("Dallas", 32.78, -96.80, 140), datetime(2024, 4, 8, 18, 42, tzinfo=UTC)
    results = [one(reading(0, site=dallas, time=totality + timedelta(hours=hours))) for hours in (-2, -1, 0, 24)]
    assert first_codes(results) == [None, "eclipse", "eclipse", None]
    assert results[2].reasons[0].value == 1


@pytest.mark.parametrize(
    ("time", "latitude", "longitude"),
    [
        ("1999-08-11T10:30", 49, 7),
        ("2018-02-15T21:40", -55, -68),
        ("2019-01-06T01:40", 50, 143),
        ("2022-10-25T11:00", 60, 60),
    ],
)
def test_the_calendar_of_eclipses_misses_not_even_partial_ones(time, latitude, longitude):
    assert eclipse_magnitude(datetime.fromisoformat(time + "Z"), Site("X", latitude, longitude)) > 0.2


def scan(reasons=(), exponent=None, radiance=0.0):
    return AlmucantarResult(
        **header(reading(10)) | {"wavelength_nm": 1020.0},
        verdict="rejected" if reasons else "clear",
        reasons=[Reason(code, None, None) for code in reasons],
        not_evaluated=[],
        profile="default",
        solar_zenith_deg=42.4,
        aureole_exponent=exponent,
        corrected=None if reasons else Corrected([5.0], [3.4], [radiance], [0.1]),
    )


@pytest.mark.parametrize(
    ("nearby", "is_cirrus"),
    [
        (scan(["halo"]), True),
        (scan(["halo", "dark_patch"]), False),
        (scan(exponent=1.9, radiance=90), True),
        (scan(exponent=1.9, radiance=10), False),
        (scan(exponent=1.2, radiance=90), False),
    ],
)
def test_cirrus_in_a_scan_rejects_the_readings_around_it(nearby, is_cirrus):
    day = sorted([nearby, *judged([reading(hour) for hour in (9.4, 9.6, 10.4, 10.6)])], key=identity)
    readings = [result for result in pipeline.review(day, rules()) if result.kind == "direct_sun"]
    assert first_codes(readings) == [None, *["cirrus_nearby" if is_cirrus else None] * 2, None]


@pytest.mark.parametrize("depths", [[0.5] * 3 + [0.1] * 3, [0.1] * 3 + [0.5] * 3])
@pytest.mark.slow
def test_a_jump_is_a_jump_across_solar_midnight(tmp_path, depths):
    station, midnight = Site("Arctic", 79.0, 15.0, 10.0), at(24 * 80 + 23)
    times = [midnight + timedelta(minutes=minutes) for minutes in np.arange(-10, 11, 4).tolist()]
    messages = [reading(0, aod, site=station, time=time) for aod, time in zip(depths, times, strict=True)]
    results = jsonl("check", write_jsonl(tmp_path / "a.jsonl", messages))
    assert [result["verdict"] for result in results] == ["rejected" if aod > 0.3 else "clear" for aod in depths]


def test_a_thin_spectrum_does_not_bend_to_a_low_380_nm():
    """A real reading at Xilinhot, whose 380 nm lies low at every air mass."""
    depths = {340: 0.1, 380: 0.034, 440: 0.064, 500: 0.064, 675: 0.035, 870: 0.022, 1020: 0.013}
    (result,) = judged([replace(reading(10), channels=[Channel(nm, aod, 0.001) for nm, aod in depths.items()])])
    assert [one.wavelength_nm for one in result.channels if one.dropped] == [380]
