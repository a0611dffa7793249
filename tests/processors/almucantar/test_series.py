"""What the channels of a series, and the scans of a day, say about each other."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from msgspec.structs import replace

import aureole
from processors.geometry import scattering_angle
from processors.kinds import declared
from processors.messages import Site
from processors.pipeline import judge, review
from processors.rules import RuleBook, Rules
from processors.scans.series import in_series
from processors.sun import sun_position
from tests.support.skies import almucantar, changed, codes, judged, patched, reviewed, series, worst_error

SITE = Site("Here", 35.0, 0.0)


def broken(scan):
    rng = np.random.default_rng(round(scan.wavelength_nm))
    return changed(scan, lambda _, value: value * rng.uniform(1, 2))


def with_halo(scan):
    def ring(angle, value):
        return value * (1 + 0.4 * math.exp(-(((scattering_angle(65.0, np.abs(angle)) - 22.5) / 3) ** 2)))

    return changed(scan, ring)


def glinting(scan):
    """Something sunlit fills most of the far sky on one side, so that the other side cannot be trusted alone."""
    return patched(scan, 100, 140, 2.5)


def test_scans_fall_into_series_by_time_and_channel():
    first = series()
    again = [replace(scan, time=scan.time + timedelta(minutes=4)) for scan in first]
    late = replace(first[0], wavelength_nm=500.0, time=first[0].time + timedelta(minutes=30))
    found = in_series(judge([*first, *again, late], RuleBook()))
    assert [len(one) for one in found] == [4, 4, 1]


def test_a_sound_day_comes_back_untouched():
    results = judge(series(), RuleBook())
    assert all(new is old for new, old in zip(review(results, Rules()), results, strict=True))


def test_the_last_scan_left_of_a_clouded_series_goes_too():
    blue, *others = series()
    scans = [patched(blue, 30, 35, 1.3), *map(broken, others)]
    assert judged(scans[0]).verdict == "partial"
    result = reviewed(scans)[0]
    assert (codes(result)[0], result.corrected, result.aureole_exponent) == ("series_clouded", None, None)
    assert reviewed(scans, default={"use_series": False})[0].verdict == "partial"
    assert reviewed(scans, profile="aeronet")[0].verdict == "partial"


def test_a_flawless_scan_outlasts_broken_cloud_but_not_a_halo():
    blue, *others = series()
    assert reviewed([blue, *map(broken, others)])[0].verdict == "clear"
    assert codes(reviewed([blue, *map(with_halo, others)])[0]) == ["series_clouded"]


def test_a_fault_in_the_other_channels_is_no_cloud():
    blue = patched(series()[0], 30, 35, 1.3)
    assert reviewed([blue, *series(gain_ratio=1.3)[1:]])[0].verdict == "partial"


def test_the_other_channels_confirm_the_side_that_one_scan_cannot():
    *others, last = series()
    alone = judged(glinting(last))
    assert (codes(alone)[0], alone.corrected) == ("too_few_angles", None)

    result = reviewed([*others, glinting(last)])[-1]
    assert (result.verdict, codes(result)[0], result.withheld) == ("partial", "confirmed_by_series", None)
    assert result.corrected.one_sided_azimuth_deg == [100, 120, 140]
    assert result.masked_azimuth_deg == [100, 120, 140]
    assert result.reasons[1].value == len(result.masked) == 3
    assert worst_error(result, judged(last)) < 0.02
    assert result.flux_asymmetry == pytest.approx(judged(last).flux_asymmetry, rel=0.02)


def test_nothing_is_confirmed_by_channels_that_lack_it_too():
    results = reviewed(list(map(glinting, series())))
    assert [(result.verdict, result.withheld) for result in results] == [("rejected", None)] * 4


def test_a_cloud_that_passed_the_sun_in_one_channel_only_is_not_confirmed():
    *others, last = series()
    dimmed = changed(last, lambda angle, value: value * 0.85 if angle >= 35 or angle <= -80 else value)
    assert "passing_cloud" in codes(reviewed([*others, dimmed])[-1])


def scan_at(hour):
    """A clear scan at the site, and the Sun's bearing."""
    time = datetime(2025, 1, 20, tzinfo=UTC) + timedelta(hours=hour)
    zenith_deg, sun_deg = np.ravel(sun_position(np.array([time.timestamp()]), SITE.latitude, SITE.longitude, 0.0))
    return replace(almucantar(zenith_deg=float(zenith_deg)), site=SITE, time=time), float(sun_deg)


def behind(hour, factor=0.2, centre_deg=90, half_width_deg=12):
    scan, sun_deg = scan_at(hour)

    def dimmed(angle, value):
        return value * factor if abs((sun_deg + angle - centre_deg + 180) % 360 - 180) < half_width_deg else value

    return changed(scan, dimmed)


def test_a_bearing_that_stays_dark_is_the_sites_and_no_weather():
    assert codes(reviewed([behind(9), scan_at(9.1)[0]])[0]) == ["dark_patch"]
    results = reviewed([behind(9), behind(10), behind(11)])
    assert [codes(result) for result in results] == [["known_obstruction"]] * 3
    assert declared("known_obstruction").cause == "site"
    assert all(result.dark_azimuth_deg == result.masked_azimuth_deg for result in results)


def test_dark_clouds_that_meet_by_chance_are_still_weather():
    hours = np.arange(9, 15.1, 0.5).tolist()
    day = [behind(hour) if hour in (9, 15) else scan_at(hour)[0] for hour in hours]
    day += [scan_at(hour)[0] for hour in (15.2, 15.3, 15.4, 15.5, 15.6, 15.7)]
    assert codes(reviewed(day)[0]) == ["dark_patch"]


def test_no_radiance_rests_on_the_darker_reading_beside_a_known_obstruction():
    scan, sun_deg = scan_at(10)
    edge = patched(scan, 50, 50, 1.3)  # a cloud opposite the reading at −50°
    assert judged(edge).corrected.one_sided_azimuth_deg == [50]

    def result_with(from_deg, to_deg, below_deg=40):
        wall = {"compass_from_deg": from_deg, "compass_to_deg": to_deg, "below_elevation_deg": below_deg}
        return reviewed([edge], obstructions=[wall])[0]

    beside = result_with(sun_deg - 75, sun_deg - 55)
    assert 50 not in beside.corrected.azimuth_deg
    assert codes(beside) == ["bright_patch", "beside_obstruction"]
    assert 50 in result_with(sun_deg - 85, sun_deg - 65).corrected.azimuth_deg
    assert 50 in result_with(sun_deg - 75, sun_deg - 55, below_deg=10).corrected.azimuth_deg
    assert codes(result_with(sun_deg + 45, 5)) == ["known_obstruction"]


@pytest.mark.slow
def test_haifas_series_and_obstruction(data):
    scans = list(aureole.read(data / "aeronet/170201_170228_Technion_Haifa_IL.alm"))
    alone, together = judge(scans, RuleBook()), list(aureole.check(scans))
    assert sum(one.verdict != "rejected" for one in together) > sum(one.verdict != "rejected" for one in alone)
    bearings_deg = [
        (one.solar_azimuth_deg + reading.azimuth_deg + 180) % 360 - 180
        for one in together
        for reading in one.masked
        if reading.code == "known_obstruction"
    ]
    assert len(bearings_deg) > 1000
    assert np.mean([-30 < bearing_deg < 55 for bearing_deg in bearings_deg]) > 0.95
    assert max(abs(one.horizontal_error_deg or 0) for one in together) < 0.7
