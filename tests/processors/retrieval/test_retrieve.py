import numpy as np
import pytest
from msgspec.structs import replace

from processors.retrieval.blur import log_blur
from processors.retrieval.retrieve import retrieve_aerosol
from processors.retrieval.usual import solar_irradiance
from tests.support.cdisort import as_dust, random_skies
from tests.support.retrieval import radiance_of, rules, scan_of
from tests.support.skies import judged, only

pytestmark = pytest.mark.slow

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
        "sun_too_high_to_retrieve": (message, replace(result, solar_zenith_deg=35.0)),
        "not_an_aerosol_channel": (replace(message, wavelength_nm=937.0), result),
        "too_few_angles_to_retrieve": (near, judged(near, min_angles_in_bins=[2, 5, 0, 0])),
        "scan_rejected": scan_of(SKY, RADIANCE, noise=0.3),
    }
    for code, scan in cases.items():
        found = retrieved(scan)
        assert ([one.code for one in found.not_evaluated], found.converged, found.ssa) == ([code], False, None)


def test_the_asymmetrys_uncertainty_covers_its_error(known):
    skies, _, found = known
    errors = np.abs([one.asymmetry - sky.moments[1] for sky, one in zip(skies, found, strict=True)])
    stated = np.array([one.asymmetry_uncertainty for one in found])
    assert np.mean(errors < 2 * stated) > 0.9
    assert np.median(stated) < 0.03


def test_the_flux_asymmetry_is_the_aerosols_own():
    angle_deg = np.arange(0.025, 180, 0.05)
    light = SKY.phase(angle_deg) * np.sin(np.radians(angle_deg))
    scan = scan_of(SKY, RADIANCE)
    assert retrieved(scan).flux_asymmetry == pytest.approx(light[:1800].sum() / light[1800:].sum(), rel=0.1)
    assert scan[1].flux_asymmetry < 0.8 * retrieved(scan).flux_asymmetry


@pytest.mark.parametrize("zenith_deg", [45.0, 60.0])
def test_dust_is_not_given_the_rainbow_of_spheres(zenith_deg):
    coarse = max(random_skies(12, seed=4), key=lambda sky: sky.moments[40])
    dust = as_dust(coarse._replace(zenith_deg=zenith_deg, aod=0.4))
    found = retrieved(scan_of(dust, radiance_of(dust)))
    assert found.ssa == pytest.approx(dust.ssa, abs=0.015)
    assert found.asymmetry == pytest.approx(dust.moments[1], abs=0.02)


def test_an_albedo_grows_no_faster_above_one_than_below():
    sky = SKY._replace(zenith_deg=76.0, wavelength_nm=1020.0, ssa=0.97)
    darker, true, brighter = (retrieved(scan_of(sky, radiance_of(sky) * factor)).ssa for factor in (0.87, 1, 1.15))
    assert brighter > 1
    assert brighter - true == pytest.approx(true - darker, rel=0.3)


def test_the_field_of_views_blur_is_that_of_a_disc():
    angle_deg = np.array([2.6, 3.0, 3.5, 4.3, 6.0])
    x, y = np.meshgrid(*[np.linspace(-1, 1, 101)] * 2)
    radius_deg, inside = np.hypot(0.6, 0.27), x**2 + y**2 <= 1
    seen = np.mean(np.hypot(angle_deg[:, None] + radius_deg * x[inside], radius_deg * y[inside]) ** -1.6, axis=1)
    assert seen[0] / angle_deg[0] ** -1.6 > 1.02
    assert seen / np.exp(log_blur(angle_deg[None], np.log(seen)[None])[0]) == pytest.approx(angle_deg**-1.6, rel=0.002)


def test_method_b_averages_in_a_thin_sky_too():
    """Halving each step in ω costs steps where a plain one would do."""
    thin = SKY._replace(aod=0.06, wavelength_nm=1020.0, ssa=0.7, surface_albedo=0.3)
    scan = scan_of(thin, radiance_of(thin))
    plain, averaged = retrieved(scan, method="A"), retrieved(scan, method="B")
    assert averaged.ssa == pytest.approx(plain.ssa, abs=0.01)
    assert averaged.iterations > plain.iterations


def test_the_usual_ground_brightens_under_a_low_sun_and_a_set_one_does_not():
    def ground(zenith_deg, **settings):
        sky = SKY._replace(zenith_deg=zenith_deg)
        return retrieved(scan_of(sky, RADIANCE, surface_albedo=None), **settings).assumed["surface_albedo"]

    assert ground(76.0) / ground(50.0) == pytest.approx(1.21, abs=0.01)
    assert ground(76.0, surface_albedo=((400.0, 0.2), (1100.0, 0.2))) == 0.2


def test_the_usual_sunlight_is_the_measured_spectrums():
    """TSIS-1 HSRS over 10 nm."""
    assert [solar_irradiance(nm) for nm in (440.5, 674.4, 871.1)] == pytest.approx([187.0, 151.8, 93.3], rel=0.003)
