import zipfile

import numpy as np
import pandas as pd
import pytest

from processors import atmosphere


def test_rayleigh_depth_agrees_with_the_cross_section_of_air():
    """From first principles: the refractivity of air, its King factor and the column's molecules."""
    wavelength_m, density_m3, column_m2 = 550e-9, 2.547e25, 101_325 / 9.80665 / 28.964e-3 * 6.02214e23
    square = (1 + 2.778e-4) ** 2
    cross_section_m2 = 24 * np.pi**3 * ((square - 1) / (square + 2)) ** 2 / wavelength_m**4 / density_m3**2 * 1.048
    assert atmosphere.rayleigh_optical_depth(550, 1013.25) == pytest.approx(cross_section_m2 * column_m2, rel=0.005)
    assert atmosphere.rayleigh_optical_depth(550, 506.625) == pytest.approx(cross_section_m2 * column_m2 / 2, rel=0.005)


@pytest.mark.parametrize("name", ["20190101_20191231_SP-EACH", "20181001_20181231_Cachoeira_Paulista"])
def test_molecular_terms_agree_with_aeronets(data, name):
    with zipfile.ZipFile(data / "aeronet" / f"{name}.zip") as archive:
        own, total = (
            pd.read_csv(archive.open(next(n for n in archive.namelist() if part in n)), skiprows=6, encoding="latin-1")
            for part in (".lev", ".tot_lev")
        )
    pressure_hpa, water_cm = total["Pressure(hPa)"], own["Precipitable_Water(cm)"]
    compared = 0
    for nominal in (340, 380, 440, 500, 675, 870, 1020, 1640):
        exact_nm = 1000 * total[f"Exact_Wavelengths_of_AOD(um)_{nominal}nm"]
        theirs = total[f"AOD_{nominal}nm-Total"] - total[f"AOD_{nominal}nm-AOD"]
        known = (exact_nm > 0) & (water_cm > 0) & (total[f"AOD_{nominal}nm-AOD"] > -1)
        ours = atmosphere.rayleigh_optical_depth(exact_nm, pressure_hpa) + atmosphere.gas_optical_depth(
            exact_nm, pressure_hpa, total["Ozone(Dobson)"], total["NO2(Dobson)"], water_cm
        )
        assert (ours - theirs)[known].abs().to_numpy().max(initial=0) < 0.002
        compared += known.sum()
    assert compared > 1000


def test_ozone_is_crossed_more_steeply_than_the_air():
    assert atmosphere.ozone_air_mass(0) == 1
    assert 5.1 < atmosphere.ozone_air_mass(80) < 5.3  # the air's is 5.59
