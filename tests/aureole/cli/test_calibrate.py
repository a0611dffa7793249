import json
import tomllib

import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.command import aureole, jsonl
from tests.support.monitoring import write_jsonl
from tests.support.sunlight import CONSTANTS, counts, reading

MORNING = np.arange(6.8, 12, 0.1).round(1)
ODD_NAME = 'Nº "7"\\\n😀'


@pytest.mark.slow
def test_the_snippet_appended_to_the_settings_turns_counts_into_depth(tmp_path):
    file, settings = write_jsonl(tmp_path / "a.jsonl", counts(MORNING, 0.03, instrument=ODD_NAME)), tmp_path / "s.toml"
    snippet = aureole("calibrate", file, "--register").stdout
    earlier = snippet.replace("sun_counts = ", "sun_counts = 2").replace("2025-", "2024-")
    settings.write_text("[direct_sun]\nmax_air_mass = 6.5\n" + earlier + snippet)
    results = jsonl("check", file, "--settings", settings)
    assert [result["aod_500"] for result in results] == pytest.approx([0.03] * len(MORNING), abs=2e-4)


def test_people_see_the_constants_and_why_a_morning_was_refused(tmp_path):
    messages = [*counts(MORNING, 0.2), *counts(MORNING + 24, 0.05 + 0.02 * (MORNING - 6.8))]
    text = aureole("calibrate", write_jsonl(tmp_path / "a.jsonl", messages[::-1])).stdout
    assert "1 of 2 half-days" in text
    assert "Refused 2025-04-02 morning.\n    The aerosol rose or fell steadily" in text
    assert "can drift unseen" in text
    assert "{wavelength_nm = 440.0, measured_on = 2025-04-01, sun_counts = " in text


def test_flags_choose_the_instrument_and_the_days(tmp_path):
    messages = [*counts(MORNING), *counts(MORNING + 24, gain=0.5), *counts(MORNING, instrument="B")]
    found = jsonl(
        "calibrate", write_jsonl(tmp_path / "a.jsonl", messages), "--instrument", "A", "--since", "2025-04-02"
    )
    assert [2 * one["constant"] for one in found] == pytest.approx(list(CONSTANTS.values()), rel=0.001)
    assert {one["since"] for one in found} == {"2025-04-02"}


@pytest.mark.slow
def test_a_transfer_from_a_reference_calibrated_by_langley(tmp_path):
    file = write_jsonl(tmp_path / "a.jsonl", [*counts(MORNING, instrument="R"), *counts(MORNING[20:], gain=0.7)])
    refused = aureole("calibrate", file, "--reference", "R", status=2)
    assert "no optical depth" in refused.stderr
    (settings := tmp_path / "s.toml").write_text(aureole("calibrate", file, "--instrument", "R", "--register").stdout)
    found = jsonl("calibrate", file, "--reference", "R", "--settings", settings)
    assert [one["constant"] / 0.7 for one in found] == pytest.approx(list(CONSTANTS.values()), rel=0.001)
    assert "by transfer from R" in aureole("calibrate", file, "--reference", "R", "--settings", settings).stdout


@pytest.mark.slow
def test_the_simulators_constants_are_recovered(tmp_path):
    truth = tmp_path / "truth.jsonl"
    stream = aureole("simulate", "--instruments", 1, "--days", 4, "--truth", truth).stdout
    found = {f"{one['wavelength_nm']:g}": one["constant"] for one in jsonl("calibrate", "-", input=stream)}
    assert found == pytest.approx(json.loads(truth.read_text())["calibration"], rel=0.01)


@pytest.mark.slow
def test_bad_input_and_wrong_calls(tmp_path):
    file = write_jsonl(tmp_path / "a.jsonl", counts(MORNING[:3]))
    assert "there are some of A" in aureole("calibrate", file, "--reference", "Z", status=2).stderr
    assert "only one of" in aureole("calibrate", file, "--register", "--jsonl", status=2).stderr
    assert "only one of" in aureole("calibrate", file, "--method", "sky", "--reference", "A", status=2).stderr
    file.write_bytes(file.read_bytes() + b"{broken\n")
    done = aureole("calibrate", file, "--register", status=1)
    assert done.stdout == ""
    assert "a.jsonl:4" in done.stderr
    assert "A at 440 nm has no constant. Too few" in done.stderr
    assert "no direct-Sun readings" in aureole("calibrate", file, "--since", "2030-01-01", status=1).stderr


@pytest.mark.slow
def test_each_detector_at_1020_nm_gets_its_own_constant(tmp_path):
    messages = counts(MORNING, 0.03)
    for message in messages:
        silicon = message.channels[-1]
        message.channels.append(replace(silicon, signal=[2 * one for one in silicon.signal], detector="ingaas"))
    file, settings = write_jsonl(tmp_path / "a.jsonl", messages), tmp_path / "s.toml"
    settings.write_text(aureole("calibrate", file, "--register").stdout)
    for result in jsonl("check", file, "--settings", settings):
        assert result["verdict"] == "clear"
        assert [one["constant"] for one in result["channels"][-2:]] == pytest.approx([12_000, 24_000], rel=0.001)


@pytest.mark.slow
def test_plots_of_langley_days_and_of_a_transfer_across_a_change(tmp_path):
    reference = [reading(hour, 0.05, 1.0, instrument="R") for hour in MORNING]
    file = write_jsonl(tmp_path / "a.jsonl", [*counts(MORNING[:30]), *counts(MORNING[30:], gain=0.93), *reference])
    text = aureole("calibrate", file, "--reference", "R", "--plot", tmp_path / "t.svg").stdout
    assert "changed between 2025-04-01 09:42 and 2025-04-01 09:48: -7.0% at 440 nm" in text
    assert "sun_counts" not in text
    assert all(word in (tmp_path / "t.svg").read_text() for word in ("A, by transfer from R", "870 nm", "Change"))

    assert "--instrument" in aureole("calibrate", file, "--plot", tmp_path / "l.svg", status=2).stderr
    write_jsonl(file, [*counts(MORNING), *counts(MORNING + 24)])
    aureole("calibrate", file, "--plot", tmp_path / "l.svg")
    assert all(word in (tmp_path / "l.svg").read_text() for word in ("morning of 2025-04-02", "Fit", "their mean"))


@pytest.mark.slow
def test_santiagos_two_instruments_differ_at_675_nm(data, tmp_path):
    found = jsonl(
        "calibrate", data / "depths/Santiago-side-by-side.zip", "--reference", "835", "--plot", tmp_path / "c.svg"
    )
    by_nm = {one["wavelength_nm"]: one for one in found}
    assert by_nm[675]["ratio"] == pytest.approx(np.exp(-0.047), abs=0.002)
    assert [by_nm[nm]["transfer"]["within_wmo_limit"] for nm in (675, 1640)] == pytest.approx([0, 1], abs=0.01)
    assert not any(one["transfer"]["changes"] for one in found)
    assert "WMO limit" in (tmp_path / "c.svg").read_text()


@pytest.mark.slow
def test_santiagos_real_counts_give_the_owners_constants(data, tmp_path):
    settings = tmp_path / "s.toml"
    settings.write_text(
        '[[register.sites]]\nname = "Santiago"\nlatitude = -33.457\nlongitude = -70.662\nelevation_m = 560'
    )
    owners = {380: 28385, 440: 23474, 500: 30579, 670: 32650, 870: 26831, 1020: 17806, 1640: 29779}
    found = jsonl("calibrate", data / "cimel/ascii/Santiago.zip", "--settings", settings)
    ours = {one["wavelength_nm"]: one["constant"] for one in found if not one["detector"]}
    assert ours[380] == pytest.approx(owners.pop(380), rel=0.04)  # a city's haze drifts most in the ultraviolet
    assert {nm: ours[nm] for nm in owners} == pytest.approx(owners, rel=0.03)
    (water,) = (one for one in found if one["wavelength_nm"] == 936)
    assert water["constant"] == pytest.approx(23457, rel=water["uncertainty"])


@pytest.mark.slow
def test_a_real_week_of_counts_gives_the_owners_constants_from_its_sky(data, tmp_path):
    (settings := tmp_path / "s.toml").write_text('[[register.sites]]\nname = "Xilinhot"\nelevation_m = 1003\n')
    words = "calibrate", data / "cimel/Xilinhot.zip", "--method", "sky", "--settings", settings
    text = aureole(*words, "--plot", tmp_path / "sky.svg").stdout
    calibrations = tomllib.loads(text[text.index("[[register") :])["register"]["instruments"][0]["calibrations"]
    ours = {one["wavelength_nm"]: one["sun_counts"] for one in calibrations}
    assert [ours[nm] for nm in (440, 670, 870)] == pytest.approx([11301, 22445, 18573], rel=0.05)
    assert "Instrument 580, by its own sky" in text
    assert all(word in (tmp_path / "sky.svg").read_text() for word in ("870 nm", "Each day"))


@pytest.mark.slow
def test_haifas_sky_shows_the_loss_at_870_nm(data):
    found = {
        one["wavelength_nm"]: one for one in jsonl("calibrate", data / "paired/Haifa-2017-09.zip", "--method", "sky")
    }
    assert [found[nm]["ratio"] for nm in (870, 1020)] == pytest.approx([0.935, 1.005], abs=0.012)
    assert found[870]["constant"] is None
    assert [reason["code"] for reason in found[340]["reasons"]] == ["no_sky_scans"]


@pytest.mark.slow
def test_one_day_of_a_head_whose_gains_differ_by_filter_gives_constants(data):
    found = jsonl("calibrate", data / "cimel/Dalian.zip", "--method", "sky")
    assert [one["wavelength_nm"] for one in found if one["constant"]] == [440, 670, 870, 1020]
