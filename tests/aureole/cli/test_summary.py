import re

import pytest
from msgspec.structs import replace

import aureole
from aureole.cli.summary import Summary
from tests.support.messages import COMMON
from tests.support.monitoring import simulated


def summarised(results):
    summary = Summary()
    summary.add(results)
    return summary.text(unread=0)


@pytest.fixture(scope="module")
def clear_scan():
    scans = simulated(1, 3, kinds=["almucantar"])
    return next(scan for scan, result in zip(scans, aureole.check(scans), strict=True) if result.verdict == "clear")


def test_retrievals_that_do_not_converge_are_counted(clear_scan, tmp_path):
    (tmp_path / "aureole.toml").write_text('[instruments."strict".retrieval]\nmax_iterations = 1')
    scans = [clear_scan, replace(clear_scan, instrument="strict")]
    text = summarised(aureole.check(scans, retrieve=True, settings=tmp_path / "aureole.toml"))
    assert "Retrievals: 1 of 2 converged." in text
    assert "Warning" not in text


def test_albedos_above_one_are_averaged_only_with_a_warning(clear_scan):
    sweeps = [replace(one, radiance=[1.5 * value for value in one.radiance]) for one in clear_scan.sweeps]
    too_bright = replace(clear_scan, sweeps=sweeps)
    assert "include albedos above 1" in summarised(aureole.check([too_bright], retrieve=True))


def test_a_cross_shows_its_pointing_error_and_field_of_view():
    cross = next(one for one in aureole.check(simulated(1, 3, kinds=["cross"])) if one.verdict == "clear")
    figures = dict(re.findall(r"(vertical error|field of view) (\S+)°", summarised([cross])))
    assert float(figures["vertical error"]) == round(cross.vertical_error_deg, 3)
    assert float(figures["field of view"]) == round(cross.field_of_view_deg, 3)


def test_housekeeping_does_not_count_as_measuring(clear_scan):
    results = aureole.check([replace(clear_scan, sweeps=[]), COMMON | {"kind": "status", "battery_v": 5.6}])
    headline = summarised(results).splitlines()[0]
    assert "1 measurement: 0 clear, 0 partial, 1 rejected; 0% kept." in headline
    assert "Housekeeping records: 1." in headline
