import numpy as np
import pytest
from msgspec.structs import replace

from processors.retrieval.retrieve import retrieve_aerosol
from tests.support.cdisort import random_skies
from tests.support.retrieval import radiance_of, rules, scan_of
from tests.support.skies import judged, only

(SKY,) = (sky._replace(zenith_deg=65.0) for sky in random_skies(1, seed=2, aod=(0.4, 0.4)))
RADIANCE = radiance_of(SKY)


def retrieved(scan, **settings):
    return retrieve_aerosol([scan], rules(**settings))[0]


@pytest.fixture(scope="module")
def known():
    """Layered skies with noise, which the retrieval's single layer does not model exactly."""
    skies = random_skies(60, seed=3, aod=(0.1, 1.2))
    scans = [scan_of(sky, radiance_of(sky, layered=True), 0.005, seed) for seed, sky in enumerate(skies)]
    return skies, scans, retrieve_aerosol(scans, rules())


def test_albedo_and_asymmetry_of_nine_skies_in_ten(known):
    skies, _, found = known
    assert all(one.converged for one in found)
    assert sum(sky.aod > 0.6 for sky in skies) > 10
    errors = np.abs(
        [(one.ssa - sky.ssa, one.asymmetry - sky.moments[1]) for sky, one in zip(skies, found, strict=True)]
    )
    assert (np.quantile(errors, 0.9, axis=0) < [0.02, 0.03]).all()
    assert np.mean(errors[:, 0] < [2 * one.ssa_uncertainty for one in found]) > 0.95


def test_a_retrieval_does_not_depend_on_its_batch(known):
    _, scans, found = known
    assert [retrieved(scan) for scan in scans[:8]] == found[:8]


def test_the_phase_function_is_the_aerosols():
    scan = scan_of(SKY, RADIANCE)
    assert retrieved(scan).phase_function == pytest.approx(SKY.phase(scan[1].corrected.scattering_angle_deg), rel=0.08)


@pytest.mark.parametrize("method", ["A", "B"])
def test_the_papers_methods_reach_the_same_albedo(method):
    scan = scan_of(SKY, RADIANCE)
    default, theirs = retrieved(scan), retrieved(scan, method=method)
    assert (theirs.converged, theirs.method) == (True, method)
    assert theirs.ssa == pytest.approx(default.ssa, abs=0.01)
    assert theirs.residual != default.residual


def test_an_iteration_cut_short_gives_no_properties():
    found = retrieved(scan_of(SKY, RADIANCE), max_iterations=1)
    assert (found.converged, found.ssa, found.asymmetry, found.phase_function) == (False, None, None, [])
    assert found.reasons[0].code == "not_converged"


def test_a_sky_darker_than_its_molecules_alone_does_not_converge():
    assert not retrieved(scan_of(SKY, RADIANCE * 1e-3)).converged


def test_an_albedo_above_one_is_reported_and_not_clipped():
    found = retrieved(scan_of(SKY, RADIANCE * 1.4))
    assert found.ssa > 1
    assert (found.reasons[0].code, found.reasons[0].value) == ("albedo_above_one", found.ssa)


def test_assumed_values_are_named():
    assert retrieved(scan_of(SKY, RADIANCE)).assumed == {}
    found = retrieved(scan_of(SKY, RADIANCE, surface_albedo=None, pressure_hpa=None), surface_albedo=0.12)
    assert found.assumed == {"surface_albedo": 0.12, "pressure_hpa": pytest.approx(845, abs=2)}


def test_what_cannot_be_retrieved_says_why():
    message, result = scan_of(SKY, RADIANCE)
    near = only(message, lambda angle: abs(angle) <= 60)
    cases = {
        "no_optical_depth": scan_of(SKY, RADIANCE, aod=None),
        "too_little_aerosol": scan_of(SKY, RADIANCE, aod=0.01),
        "too_much_aerosol": scan_of(SKY, RADIANCE, aod=4.0),
        "sun_too_high_to_retrieve": (replace(message, solar_zenith_deg=35.0), result),
        "not_an_aerosol_channel": (replace(message, wavelength_nm=937.0), result),
        "too_few_angles_to_retrieve": (near, judged(near, min_angles_in_bins=[2, 5, 0, 0])),
        "scan_rejected": scan_of(SKY, RADIANCE, noise=0.3),
    }
    for code, scan in cases.items():
        found = retrieved(scan)
        assert ([one.code for one in found.not_evaluated], found.converged, found.ssa) == ([code], False, None)
