import json
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from msgspec.structs import replace

from processors.rules import RULES_VERSION
from streams.codec import encode
from tests.support.command import AUREOLE, aureole, jsonl
from tests.support.monitoring import simulated, write_jsonl


@pytest.fixture(scope="module")
def messages():
    return simulated(2, 3)


@pytest.fixture
def network(tmp_path, messages):
    return write_jsonl(tmp_path / "network.jsonl", messages)


def piped(*words, **options):
    return subprocess.Popen([*AUREOLE, *words], stdin=-1, stdout=-1, stderr=-1, **options)


@pytest.mark.slow
def test_results_come_in_input_order_and_a_repeat_counts_once(network, messages):
    results = jsonl("check", network, network)
    assert [(r["instrument"], r["kind"], r["time"]) for r in results] == [
        (m["instrument"], m["kind"], m["time"]) for m in map(json.loads, network.read_text().splitlines())
    ]
    assert {(r["rules_version"], r["simulated"]) for r in results} == {(RULES_VERSION, True)}


@pytest.mark.slow
def test_the_order_of_files_changes_no_result(tmp_path, messages):
    sun = write_jsonl(tmp_path / "sun.jsonl", [m for m in messages if m.kind == "direct_sun"])
    sky = write_jsonl(tmp_path / "sky.jsonl", [m for m in messages if m.kind != "direct_sun"])
    one, other = jsonl("check", sun, sky), jsonl("check", sky, sun)
    assert sorted(map(json.dumps, one)) == sorted(map(json.dumps, other))
    assert any(result.get("direct_sun") for result in other)


@pytest.mark.slow
def test_the_summary_counts_and_explains(tmp_path, messages):
    scans = [m for m in messages if m.kind == "almucantar" and m.instrument == "SIM-001"]
    path = write_jsonl(tmp_path / "scans.jsonl", [*scans, replace(scans[0], instrument="odd\x1b[2J\n", sweeps=[])])
    verdicts = [result["verdict"] for result in jsonl("check", path)]
    lines = aureole("check", path).stdout.splitlines()
    assert lines[0].startswith(f"{len(verdicts)} measurements: {verdicts.count('clear')} clear,")
    assert f"Simulated: {len(verdicts)}" in lines[0]
    assert lines[3].startswith(r"odd\x1b[2J\n")
    assert "Why measurements were rejected:" in lines


def test_a_bad_line_is_named_and_the_rest_goes_on(tmp_path, messages):
    path = tmp_path / "mixed.jsonl"
    good = encode(next(m for m in messages if m.kind == "almucantar"))
    path.write_bytes(b"\n".join([good.replace(b'"schema":1', b'"schema":2'), b"{", good]))
    done = aureole("check", path, tmp_path / "absent.alm", "--jsonl", status=1)
    assert len(done.stdout.splitlines()) == 1
    places = [line.split(": ")[0] for line in done.stderr.splitlines()]
    assert places == [f"{path}:1", f"{path}:2", str(tmp_path / "absent.alm")]


@pytest.mark.slow
def test_ctrl_c_ends_the_wait_for_a_pipe(messages):
    with piped("check", "--jsonl") as process:
        process.stdin.write(b"".join(encode(m) + b"\n" for m in messages))  # more than a pipe holds, so it is reading
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
        assert process.stderr.read().strip() == b""


@pytest.mark.slow
def test_a_closed_pipe_ends_quietly(network):
    with piped("check", network, "--jsonl") as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
@pytest.mark.parametrize("flags", [[], ["--jsonl"]])
@pytest.mark.slow
def test_a_full_disk_gets_one_line(network, flags):
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run([*AUREOLE, "check", network, *flags], stdout=full, stderr=-1, text=True)
    assert (done.returncode, done.stderr) == (1, "aureole: cannot write: No space left on device\n")


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(network):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*AUREOLE, "check", network], stdout=-1, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # a terminal's end of file
            while chunk := os.read(ours, 4096):
                shown += chunk
        assert b"measurements" in process.stdout.read()
    os.close(ours)
    assert b"Reading" in shown


def test_help_loads_no_numeric_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "aureole", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pandas", "pvlib", "matplotlib", "sqlalchemy", "faust", "kafka"}


@pytest.mark.slow
def test_gains_from_the_sky_cost_a_sound_head_no_planes(data):
    """At Xilinhot a plane's two readings at 6° differ by up to 9%, though its almucantars show equal gains."""
    planes = [one for one in jsonl("check", data / "cimel/Xilinhot.zip") if one["kind"] == "principal_plane"]
    assert {one["calibration_basis"] for one in planes} == {"sky"}
    kept = [one for one in planes if one["verdict"] != "rejected"]
    assert sum(one["sky_to_aureole_ratio"] > 1.05 for one in kept if one["sky_to_aureole_ratio"]) >= 15
    assert len(kept) >= 88  # as many as in counts
