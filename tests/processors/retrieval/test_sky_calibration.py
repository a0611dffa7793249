"""The `sky_calibration` fault, from simulated messages."""

import pytest
from msgspec.structs import replace

from processors.pipeline import judge, retrieve
from processors.results import SunEvidence
from processors.retrieval.observations import sky_excesses
from processors.rules import RuleBook
from tests.support.cdisort import random_skies
from tests.support.health import at, day_of, diagnose_messages, sent
from tests.support.retrieval import radiance_of, rules, scan_of
from tests.support.skies import changed

pytestmark = pytest.mark.slow

RULES = rules(enabled=True)
(SKY,) = (sky._replace(zenith_deg=65.0, ssa=0.99, surface_albedo=0.05) for sky in random_skies(1, 2, aod=(0.3, 0.3)))


def episodes_with(factor, days, channel_nm=870):
    def spoiled(scan):
        return scan.wavelength_nm == channel_nm and day_of(scan) in days

    scans = [changed(s, lambda _, value: factor * value) if spoiled(s) else s for s in sent(["almucantar"], 14)]
    return diagnose_messages(scans, RULES)[1]


def excesses(*scans):
    return [one.share for one in sky_excesses(retrieve(scans, RULES), RULES.retrieval)]


def test_one_channel_that_reads_too_bright_is_named_and_cleared():
    (episode,) = episodes_with(1.4, range(3, 9))
    assert (episode.fault, episode.wavelengths_nm) == ("sky_calibration", [870])
    assert at(3) <= episode.began_at < at(4)
    assert at(5) <= episode.raised_at < at(8)
    assert at(9) < episode.cleared_at
    assert 0.05 < episode.size < 0.4


def test_two_bright_days_raise_nothing():
    assert episodes_with(1.4, (4, 5)) == []


def test_the_excess_is_a_lower_bound_of_the_calibration_error():
    true, bright = (excesses(scan_of(SKY, radiance_of(SKY) * factor))[0] for factor in (1.0, 1.2))
    assert true == 0
    assert 0.1 < bright < 0.2


def test_snow_under_an_assumed_dark_ground_is_no_calibration_error():
    snowy = [SKY._replace(wavelength_nm=nm, surface_albedo=0.8, aod=0.2) for nm in (440.0, 675.0)]
    scans = [scan_of(sky, radiance_of(sky), surface_albedo=None) for sky in snowy]
    assert excesses(scans[1])[0] > 0.05
    assert excesses(*scans) == []


def test_a_retrieval_near_cloud_is_no_evidence():
    message, _ = scan_of(SKY, radiance_of(SKY) * 1.2)
    (result,) = judge([message], RuleBook())
    assert excesses((message, replace(result, direct_sun=SunEvidence(60.0, cloudy=True, aod=0.3)))) == []
