import math
import statistics

import pytest

from processors.pipeline import judge
from processors.rules import RuleBook
from tests.support.command import jsonl
from tests.support.skies import changed, codes, judged, patched, plane, worst_error

TRUTH = judged(plane())


@pytest.mark.parametrize("zenith_deg", [30.0, 55.0, 72.0])
@pytest.mark.parametrize("error_deg", [-0.25, 0.0, 0.15])
def test_the_vertical_error_is_measured_whatever_the_air_mass(zenith_deg, error_deg):
    result = judged(plane(zenith_deg=zenith_deg, vertical_deg=error_deg, seed=1))
    assert result.verdict == "clear"
    assert result.vertical_error_deg == pytest.approx(error_deg, abs=0.04)
    assert worst_error(result, judged(plane(zenith_deg=zenith_deg))) < 0.04


def test_a_cloud_is_masked_by_shape_alone():
    result = judged(patched(plane(), 40, 45, 1.5))
    assert result.verdict == "partial"
    assert {40, 45} <= {one.offset_deg for one in result.masked}
    assert worst_error(result, TRUTH) < 0.01


def test_a_halo_or_a_passing_cloud_rejects_the_plane():
    ring = changed(plane(), lambda angle, value: value * (1 + 0.5 * math.exp(-(((angle - 22.5) / 3.5) ** 2))))
    assert codes(judged(ring))[0] == "halo"
    assert codes(judged(patched(plane(), 50, 180, 0.8)))[0] == "passing_cloud"


def test_unequal_gains_are_named():
    result = judged(plane(gain_ratio=1.2))
    assert codes(result)[0] == "gain_mismatch"
    assert result.sky_to_aureole_ratio == pytest.approx(1.2, abs=0.02)


def test_a_result_does_not_depend_on_its_batch():
    scans = [plane(seed=seed, zenith_deg=60 + seed / 20, cloud="some") for seed in range(60)]
    assert judge(scans, RuleBook()) == [judged(scan) for scan in scans]


def test_a_month_at_haifa_gives_a_steady_vertical_error(data):
    results = jsonl("check", data / "aeronet/170401_170430_Technion_Haifa_IL.ppl")
    errors_deg = [result["vertical_error_deg"] for result in results if result["vertical_error_deg"] is not None]
    assert len(errors_deg) > len(results) / 3
    lower, _, upper = statistics.quantiles(errors_deg)
    assert upper - lower < 0.1
