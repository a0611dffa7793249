from collections import Counter

import pytest

from tests.support.command import aureole, jsonl
from tests.support.monitoring import simulated, write_jsonl

pytestmark = pytest.mark.slow


def test_each_yield_is_that_of_check_and_the_steps_account_for_every_rejection(tmp_path):
    scans = write_jsonl(tmp_path / "scans.jsonl", simulated(instruments=4, days=5, kinds=["almucantar"]))
    yields = jsonl("compare", scans)
    assert [one["profile"] for one in yields] == ["default", "smoothness", "aureole", "tomsk", "aeronet"]
    for one in yields:
        verdicts = Counter(result["verdict"] for result in jsonl("check", scans, "--profile", one["profile"]))
        assert verdicts == Counter({verdict: one[verdict] for verdict in ("clear", "partial", "rejected")})
        assert sum(step["removed"] for step in one["steps"]) == one["rejected"]
    assert all(f"{1 - one['rejected'] / one['scans']:.1%}" in aureole("compare", scans).stdout for one in yields[:2])


def test_at_haifa_the_default_keeps_more_than_the_lenient_rule(data):
    scans = data / "aeronet/170401_170430_Technion_Haifa_IL.alm"
    rejected = {one["profile"]: one["rejected"] for one in jsonl("compare", scans)}
    assert rejected["default"] < rejected["aeronet"] < rejected["tomsk"]
    assert "almucantar.aureole.first_azimuth_deg = 3" in aureole("compare", scans).stdout
