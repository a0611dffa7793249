import csv
from datetime import datetime

import pytest
from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult, Corrected
from processors.direct_sun.settings import EvidenceSettings, ForwardScatteringSettings
from processors.identity import identity
from processors.pipeline import review
from processors.pointing.result import CrossResult, MatrixResult
from processors.results import Reason, SunEvidence
from tests.support.command import jsonl
from tests.support.sunlight import at, codes, counts, judged, reading, rules

MINUTE = 1 / 60
COMMON = {"instrument": "A", "site": "Ridge", "time": at(10), "wavelength_nm": 550.0, "simulated": False}
COMMON |= {"verdict": "clear", "reasons": [], "not_evaluated": [], "profile": "default"}
SCAN = AlmucantarResult(**COMMON, solar_zenith_deg=60, corrected=Corrected([3], [2.6], [50], [1]))
CLOUDED_SCAN = replace(SCAN, verdict="partial", reasons=[Reason("asymmetry", 1, 0)])
CROSS = CrossResult(**COMMON, vertical_error_deg=0.05, horizontal_error_deg=0.0, field_of_view_deg=1.3)


def beside(scan, *messages, chosen=None):
    """The scan and the readings, reviewed together."""
    day = review(sorted([scan, *judged(messages, chosen)], key=identity), chosen or rules())
    return sorted(day, key=lambda result: result.kind == "direct_sun")


def cloud(minutes):
    return reading(10 + minutes * MINUTE, 0.9, triplet=0.1)


def test_a_day_with_no_reading_comes_back_unchanged():
    assert review([SCAN, CROSS], rules()) == [SCAN, CROSS]
    assert review([], rules()) == []


def test_a_scan_gets_the_mean_of_the_cloudless_readings_around_it():
    scan, *_ = beside(SCAN, reading(9.6, 0.15), reading(9.75, 0.2), cloud(-10), reading(10.1, 0.3), reading(10.3, 0.4))
    assert (scan.direct_sun.nearest_s, scan.direct_sun.cloudy) == (360, False)
    assert scan.direct_sun.aod == pytest.approx(0.25 * 1.1**-1.4 * 1.0016, rel=2e-4)


def test_readings_too_far_in_time_or_wavelength_say_nothing():
    assert beside(SCAN, reading(9.4))[0] == SCAN
    assert beside(SCAN, reading(9.4), chosen=rules(evidence=EvidenceSettings(within_s=3600)))[0].direct_sun.aod
    assert beside(replace(SCAN, wavelength_nm=1640.0), reading(10))[0].direct_sun == SunEvidence(0, False, None, 1.4)


def test_counts_with_no_constant_are_still_evidence():
    assert beside(SCAN, *counts([10]))[0].direct_sun == SunEvidence(0, False, None)


def test_a_sound_scan_outweighs_a_cloudy_reading():
    assert beside(SCAN, cloud(-1))[0] == replace(SCAN, direct_sun=SunEvidence(60, True, None))


def test_a_scan_with_cloud_of_its_own_fails_beside_a_cloudy_reading():
    scan, _ = beside(CLOUDED_SCAN, cloud(2))
    assert (scan.verdict, scan.reasons[0], scan.corrected) == ("rejected", Reason("sun_clouded", 120, 300), None)
    assert beside(CLOUDED_SCAN, cloud(6))[0].verdict == "partial"
    assert beside(replace(CLOUDED_SCAN, profile="aeronet"), cloud(2))[0].verdict == "partial"
    assert beside(replace(CLOUDED_SCAN, reasons=[Reason("not_weather", 1, 0)]), cloud(2))[0].verdict == "partial"


def test_a_cross_fails_with_the_reading_before_it():
    cross, *_ = beside(CROSS, cloud(-3), reading(10 + 2 * MINUTE))
    assert (cross.verdict, codes(cross), cross.direct_sun.cloudy) == ("rejected", ["sun_clouded"], True)
    assert cross.vertical_error_deg is None


@pytest.mark.parametrize("readings", [[cloud(-6)], [cloud(2)], [cloud(-4), reading(10 - MINUTE)]])
def test_other_cloudy_readings_leave_a_cross_standing(readings):
    assert beside(CROSS, *readings)[0].verdict == "clear"


def test_rejection_by_evidence_can_be_turned_off():
    assert beside(CROSS, cloud(0), chosen=rules(evidence=EvidenceSettings(reject_within_s=0)))[0].verdict == "clear"


def test_bad_pointing_cannot_hide_behind_the_triplets_that_it_spoils():
    assert beside(replace(CROSS, vertical_error_deg=0.45), cloud(-1))[0].vertical_error_deg == 0.45


@pytest.mark.parametrize("sweep", [CROSS, MatrixResult(**COMMON, source="sun", field_of_view_deg=1.3)])
def test_the_days_own_field_of_view_corrects_its_readings(sweep):
    dust = reading(12, 1.0, 0.2)
    nominal, (_, revised) = judged([dust])[0], beside(sweep, dust)
    assert (nominal.forward_scattering.field_of_view_from, nominal.forward_scattering.field_of_view_deg) == (
        "nominal",
        1.2,
    )
    assert (revised.forward_scattering.field_of_view_from, revised.forward_scattering.field_of_view_deg) == (
        "measured",
        1.3,
    )
    growth = (revised.channels[1].aod_corrected - 1) / (nominal.channels[1].aod_corrected - 1)
    assert growth == pytest.approx((1.3 / 1.2) ** 2, abs=0.02)


def test_a_rejected_cross_or_a_named_geometry_gives_no_field_of_view():
    own = rules(forward_scattering=ForwardScatteringSettings(field_of_view_deg=1.1))
    assumed = beside(CROSS, cloud(-1), reading(12), chosen=own)[-1].forward_scattering
    assert (assumed.field_of_view_from, assumed.field_of_view_deg) == ("settings", 1.1)
    named = rules(forward_scattering=ForwardScatteringSettings(aperture="pyrheliometer"))
    assert beside(CROSS, reading(12), chosen=named)[-1].forward_scattering.field_of_view_deg == 5


@pytest.mark.slow
def test_pretorias_scans_get_the_depth_that_aeronet_inverted_and_keep_their_verdicts(data):
    scans, depths, inversions = (next((data / "aeronet").glob(f"*Pretoria*.{x}")) for x in ("alm", "lev15", "dubovik"))
    together = [result for result in jsonl("check", scans, depths) if result["kind"] == "almucantar"]
    assert [r["verdict"] for r in together] == [r["verdict"] for r in jsonl("check", scans)]
    blue = {datetime.fromisoformat(r["time"]): r["direct_sun"]["aod"] for r in together if r["wavelength_nm"] < 450}
    errors = []
    for row in csv.DictReader(inversions.read_text().splitlines()[3:]):
        moment = datetime.fromisoformat(f"2016-06-05T{row['Time(hh:mm:ss)']}Z")
        errors.append(abs(blue[min(blue, key=lambda time: abs(time - moment))] - float(row["AOT_440"])))
    assert len(errors) == 8
    assert sorted(errors)[4] < 0.005
    assert max(errors) < 0.03
