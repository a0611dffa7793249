import numpy as np
import pytest

import aureole
from tests.support.command import jsonl

pytestmark = pytest.mark.slow

PRETORIA = "aeronet/160605_160605_Pretoria_CSIR-DPSS"


def differences(pairs, name):
    return np.array([pair[name] - pair[f"aeronet_{name}"] for pair in pairs if pair[name] is not None])


def test_pretoria_agrees_with_aeronets_own_inversion(data):
    pairs = jsonl("albedos", *(data / f"{PRETORIA}.{ending}" for ending in ("alm", "lev15", "dubovik")))
    albedo, asymmetry = differences(pairs, "ssa"), differences(pairs, "asymmetry")
    assert len(albedo) >= 22
    assert np.abs(albedo).max() < 0.045
    assert abs(albedo.mean()) < 0.015
    assert abs(asymmetry.mean()) < 0.012


def test_haifas_dust_agrees_in_the_visible(data):
    pairs = jsonl("albedos", data / "aeronet/170401_170430_Technion_Haifa_IL.alm", data / "inversions")
    visible = differences([pair for pair in pairs if pair["wavelength_nm"] < 700], "ssa")
    assert len(visible) >= 14
    assert np.abs(visible).max() < 0.05
    assert abs(visible.mean()) < 0.015


def test_haifas_faulty_channel_is_flagged_and_its_albedo_joins_the_others(data):
    results = aureole.check(aureole.read(data / "paired/Haifa-2017-09.zip"), retrieve=True)
    scans = [one for one in results if one.kind == "almucantar" and one.retrieval.ssa]
    at_675, at_870 = ([one.retrieval for one in scans if abs(one.wavelength_nm - nm) < 10] for nm in (675, 870))
    assert np.mean([any(reason.code == "faulty_channel" for reason in one.reasons) for one in at_870]) > 0.9
    assert np.median([one.ssa for one in at_870]) == pytest.approx(np.median([one.ssa for one in at_675]), abs=0.07)


def test_check_finds_the_optical_depth_in_either_order_of_files(data):
    files = [data / f"{PRETORIA}.alm", data / f"{PRETORIA}.lev15"]
    checked = (aureole.check(aureole.read(*order), retrieve=True) for order in (files, files[::-1]))
    one, other = ([result.retrieval for result in results if result.kind == "almucantar"] for results in checked)
    assert one == other
    assert {found.aod_source for found in one if found.converged} == {"direct_sun"}
