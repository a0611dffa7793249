import json

import numpy as np
import pytest

from tests.support.command import aureole, jsonl
from tests.support.monitoring import write_jsonl
from tests.support.sunlight import CONSTANTS, counts

MORNING = np.arange(6.8, 12, 0.1)
ODD_NAME = 'Nº "7"\\\n😀'


def test_the_snippet_appended_to_the_settings_turns_counts_into_depth(tmp_path):
    file, settings = write_jsonl(tmp_path / "a.jsonl", counts(MORNING, 0.03, instrument=ODD_NAME)), tmp_path / "s.toml"
    snippet = aureole("calibrate", file, "--toml").stdout
    settings.write_text("[direct_sun]\nmax_air_mass = 6.5\n" + snippet.replace("constant = ", "constant = 2") + snippet)
    results = jsonl("check", file, "--settings", settings)
    assert [result["aod_500"] for result in results] == pytest.approx([0.03] * len(MORNING), abs=2e-4)


def test_people_see_the_constants_and_why_a_morning_was_refused(tmp_path):
    messages = [*counts(MORNING, 0.2), *counts(MORNING + 24, 0.05 + 0.02 * (MORNING - 6.8))]
    text = aureole("calibrate", write_jsonl(tmp_path / "a.jsonl", messages[::-1])).stdout
    assert "1 of 2 half-days" in text
    assert "Refused 2025-04-02 morning: the aerosol drifted (" in text
    assert "can drift unseen" in text
    assert '[[instruments."A".direct_sun.calibration]]' in text


def test_flags_choose_the_instrument_and_the_days(tmp_path):
    messages = [*counts(MORNING), *counts(MORNING + 24, gain=0.5), *counts(MORNING, instrument="B")]
    found = jsonl(
        "calibrate", write_jsonl(tmp_path / "a.jsonl", messages), "--instrument", "A", "--since", "2025-04-02"
    )
    assert [2 * one["constant"] for one in found] == pytest.approx(list(CONSTANTS.values()), rel=0.001)
    assert {one["since"] for one in found} == {"2025-04-02"}


def test_a_transfer_from_a_reference_calibrated_by_langley(tmp_path):
    file = write_jsonl(tmp_path / "a.jsonl", [*counts(MORNING, instrument="R"), *counts(MORNING[20:], gain=0.7)])
    refused = aureole("calibrate", file, "--reference", "R", status=2)
    assert "no optical depth" in refused.stderr
    (settings := tmp_path / "s.toml").write_text(aureole("calibrate", file, "--instrument", "R", "--toml").stdout)
    found = jsonl("calibrate", file, "--reference", "R", "--settings", settings)
    assert [one["constant"] / 0.7 for one in found] == pytest.approx(list(CONSTANTS.values()), rel=0.001)
    assert "by transfer from R" in aureole("calibrate", file, "--reference", "R", "--settings", settings).stdout


def test_the_simulators_constants_are_recovered(tmp_path):
    truth = tmp_path / "truth.jsonl"
    stream = aureole("simulate", "--instruments", 1, "--days", 4, "--truth", truth).stdout
    found = {f"{one['wavelength_nm']:g}": one["constant"] for one in jsonl("calibrate", "-", input=stream)}
    assert found == pytest.approx(json.loads(truth.read_text())["calibration"], rel=0.01)


def test_bad_input_and_wrong_calls(tmp_path):
    file = write_jsonl(tmp_path / "a.jsonl", counts(MORNING[:3]))
    assert "there are some of A" in aureole("calibrate", file, "--reference", "Z", status=2).stderr
    assert "only one of" in aureole("calibrate", file, "--toml", "--jsonl", status=2).stderr
    file.write_bytes(file.read_bytes() + b"{broken\n")
    done = aureole("calibrate", file, "--toml", status=1)
    assert done.stdout == ""
    assert "a.jsonl:4" in done.stderr
    assert "A at 440 nm has no constant: too few" in done.stderr
    assert "no direct-Sun readings" in aureole("calibrate", file, "--since", "2030-01-01", status=1).stderr
