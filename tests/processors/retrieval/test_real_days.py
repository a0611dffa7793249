import numpy as np

import aureole
from tests.support.command import jsonl
from tools.compare_albedo import compare, read_inversions

PRETORIA = "aeronet/160605_160605_Pretoria_CSIR-DPSS"


def test_pretoria_agrees_with_aeronets_own_albedo(data):
    messages = list(aureole.read(data / f"{PRETORIA}.alm", data / f"{PRETORIA}.lev15"))
    pairs = compare(list(read_inversions(data / f"{PRETORIA}.dubovik")), messages, their_surface=True)
    differences = np.abs([ours.ssa - theirs.ssa for theirs, _, ours in pairs if ours.converged])
    assert len(differences) >= 22
    assert np.mean(differences <= 0.03) > 0.9
    assert differences.max() < 0.04


def test_check_finds_the_optical_depth_in_either_order_of_files(data):
    files = [data / f"{PRETORIA}.alm", data / f"{PRETORIA}.lev15"]
    one, other = (
        [result["retrieval"] for result in jsonl("check", "--retrieve", *order) if result["kind"] == "almucantar"]
        for order in (files, files[::-1])
    )
    assert one == other
    assert {found["aod_source"] for found in one if found["converged"]} == {"direct_sun"}
