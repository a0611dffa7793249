import subprocess
import sys

import numpy as np
import pytest

from processors.direct_sun import mie_table
from processors.direct_sun.forward_scattering import GEOMETRIES, Geometry, acceptance, epsilon, hidden_share
from processors.direct_sun.settings import ForwardScatteringSettings
from tests.support.command import ROOT
from tests.support.sunlight import CALIBRATION, counts, judged, reading, rules
from tools import mie_table as generator

AEROSOLS = ("urban", "maritime", "desert")


def cone(half_angle_deg):
    return Geometry(half_angle_deg, half_angle_deg)


@pytest.mark.parametrize(("aerosol", "wavelength_nm"), [("urban", 440), ("maritime", 1020), ("desert", 640)])
@pytest.mark.slow
def test_the_table_is_what_mie_theory_gives(aerosol, wavelength_nm):
    """On other radii than the table's, and at 640 nm between its rows."""
    albedo, shares = generator.optics(generator.MODELS[aerosol], wavelength_nm, np.geomspace(0.03, 20, 150))
    assert [epsilon(aerosol, wavelength_nm, cone(a)) for a in mie_table.ANGLES_DEG] == pytest.approx(shares, rel=0.04)
    assert hidden_share(aerosol, "round", 2.0, wavelength_nm) == pytest.approx(albedo * shares[6], rel=0.03)


@pytest.mark.parametrize(
    ("aerosol", "others"),
    [("urban", (0.0017, 0.0033, 0.014)), ("maritime", (0.006, 0.012, 0.048)), ("desert", (0.009, 0.018, 0.081))],
)
def test_epsilon_has_the_size_that_other_size_distributions_give(aerosol, others):
    assert [epsilon(aerosol, 440, cone(angle)) for angle in (0.6, 1, 2.5)] == pytest.approx(others, rel=0.5)


@pytest.mark.parametrize("geometry", GEOMETRIES.values())
def test_the_penumbra_runs_from_slope_to_limit_and_spans_the_opening(geometry):
    assert acceptance(np.array(geometry), geometry) == pytest.approx([1, 0], abs=1e-6)
    angle_deg = np.linspace(0.001, 5, 5000)
    opening_deg = np.sqrt(np.trapezoid(2 * angle_deg * acceptance(angle_deg, geometry), angle_deg))
    assert opening_deg == pytest.approx(sum(geometry) / 2, rel=1e-3)
    for aerosol in AEROSOLS:  # the soft edge trades bright light near the Sun for dimmer light beyond
        assert 0.85 < epsilon(aerosol, 440, geometry) / epsilon(aerosol, 440, cone(opening_deg)) < 1


def test_beyond_the_table_its_ends_hold():
    assert epsilon("desert", 2200, cone(0.6)) == epsilon("desert", 1640, cone(0.6))
    assert epsilon("desert", 300, cone(9)) == epsilon("desert", 315, cone(5))


def test_the_documented_table_is_the_products():
    page = (ROOT / "docs/methods/direct-sun.md").read_text()
    for aerosol in AEROSOLS:
        for name, geometry in {"round": cone(0.6), "pyrheliometer": GEOMETRIES["pyrheliometer"]}.items():
            cells = [f"{100 * epsilon(aerosol, nm, geometry):.2f}" for nm in (315, 440, 675, 870, 1020, 1640)]
            assert f"| {aerosol} | `{name}` | {' | '.join(cells)} |" in page


@pytest.mark.parametrize(
    ("aod", "angstrom", "aerosol"), [(0.5, 1.5, "urban"), (0.08, 0.5, "maritime"), (0.5, 0.3, "desert")]
)
def test_the_spectrum_chooses_the_aerosol_unless_the_settings_do(aod, angstrom, aerosol):
    message, fixed = reading(10, aod, angstrom), rules(forward_scattering=ForwardScatteringSettings(aerosol="maritime"))
    assert judged([message])[0].forward_scattering.aerosol == aerosol
    assert judged([message], fixed)[0].forward_scattering.aerosol == "maritime"


def test_the_correction_recovers_the_depth_of_dust_behind_a_wide_aperture():
    messages = counts([11], 0.5, angstrom=0, scattered=lambda nm: hidden_share("desert", "pyrheliometer", 5, nm))
    wide = rules(calibration=CALIBRATION, forward_scattering=ForwardScatteringSettings(aperture="pyrheliometer"))
    for channel in judged(messages, wide)[0].channels:
        assert channel.aod < 0.485
        assert channel.aod_corrected == pytest.approx(0.5, abs=0.0015)


@pytest.mark.slow
def test_judging_loads_no_slow_library():
    script = "import sys; from tests.support.sunlight import *; reviewed(counts([9]), rules(calibration=CALIBRATION));"
    script += "print(*{'miepython', 'numba', 'scipy', 'pandas'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == ""
