import math
import statistics

import numpy as np
import pytest
from msgspec.structs import replace

import aureole
from processors.pipeline import judge
from processors.rules import RuleBook
from tests.support.cdisort import disort, random_skies
from tests.support.skies import changed, codes, judged, only, patched, plane, worst_error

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


@pytest.mark.slow
def test_a_result_does_not_depend_on_its_batch():
    scans = [plane(seed=seed, zenith_deg=60 + seed / 20, cloud="some") for seed in range(60)]
    assert judge(scans, RuleBook()) == [judged(scan) for scan in scans]


def test_a_flare_in_the_innermost_readings_is_no_pointing_error():
    assert judged(patched(plane(), 2, 2.5, 1.25)).vertical_error_deg == pytest.approx(0, abs=0.03)


def test_an_error_beyond_the_field_of_view_is_not_reported():
    result = judged(plane(vertical_deg=0.9))
    assert (result.verdict, result.vertical_error_deg) == ("rejected", None)


@pytest.mark.slow
@pytest.mark.parametrize(("zenith_deg", "allowed_deg"), [(30.3, 0.008), (68.3, 0.03)])
def test_a_true_sky_gives_no_error_at_any_wavelength(zenith_deg, allowed_deg):
    """By CDISORT, with the aerosol under most of the air: there the aureole and the sky behind it tilt unlike."""
    dusty = max(random_skies(12, seed=4), key=lambda sky: sky.moments[40])
    scan = only(plane(zenith_deg=zenith_deg), lambda angle: angle <= 30)

    def error_deg(wavelength_nm, aod):
        sky = dusty._replace(wavelength_nm=wavelength_nm, aod=aod)
        layers, cosine = [sky.layer(0.75, 0), sky.layer(0.25, 1)], np.cos(np.radians(zenith_deg))

        def radiance(offset_deg, _):
            return disort(layers, cosine, [0.0], 0.1, 20, 1e-3, np.cos(np.radians(zenith_deg - offset_deg))).item()

        return judged(replace(changed(scan, radiance), wavelength_nm=wavelength_nm)).vertical_error_deg

    errors_deg = [[error_deg(wavelength_nm, aod) for wavelength_nm in (440.0, 1020.0)] for aod in (0.05, 0.4)]
    assert np.abs(errors_deg).max() < allowed_deg
    assert np.abs(np.diff(errors_deg)).max() < allowed_deg / 2


@pytest.mark.slow
def test_a_month_at_haifa_gives_one_vertical_error_from_500_to_1020_nm(data):
    results = list(aureole.check(aureole.read(data / "aeronet/170401_170430_Technion_Haifa_IL.ppl")))
    known = [result for result in results if result.vertical_error_deg is not None]
    assert len(known) > len(results) / 3
    assert max(abs(result.vertical_error_deg) for result in known) <= 0.7
    medians_deg = [
        statistics.median(one.vertical_error_deg for one in known if abs(one.wavelength_nm - nm) < 5)
        for nm in (500, 675, 870, 1020)
    ]
    assert np.ptp(medians_deg) < 0.018
