"""Every way of taking real files gives the same results and the same faults."""

import json
import subprocess
import time

import pytest

from tests.support.command import AUREOLE, aureole, jsonl
from tests.support.deployment import Deployment, contents

# Raw counts with no constants, two instruments on one roof, and a faulty channel.
FILES = ("cimel/Xilinhot.zip", "depths/Santiago-side-by-side.zip", "depths/faulty/170801_170831_Technion_Haifa_IL.zip")


def in_order(records):
    return sorted(json.dumps(one, sort_keys=True) for one in records)


@pytest.mark.servers
def test_check_faults_run_a_worker_and_a_replay_agree(data, broker, tmp_path):
    paths = [data / name for name in FILES]
    expected = {"results": in_order(jsonl("check", *paths)), "episodes": in_order(jsonl("faults", *paths))}
    assert any(channel.get("loss") for one in expected["results"] for channel in json.loads(one).get("channels", ()))
    assert '"fault": "channel"' in "".join(expected["episodes"])

    aureole("run", *paths, "--once", "--database", tmp_path / "run.db")
    site = Deployment(broker.settings(), tmp_path / "worker.db", tmp_path)
    site.aureole("send", *paths)
    with site.started("worker"):
        site.await_rest()
    rebuilt = site.with_new_database()
    rebuilt.aureole("replay")
    for database in (tmp_path / "run.db", site.database, rebuilt.database):
        stored = contents(database)
        assert {part: in_order(map(json.loads, stored[part])) for part in expected} == expected, database


@pytest.mark.slow
def test_a_pipe_that_pauses_gets_the_verdicts_of_the_file(data):
    path = data / "aeronet/170401_170430_Technion_Haifa_IL.alm"
    lines = path.read_bytes().splitlines(keepends=True)
    command = [*AUREOLE, "check", "--jsonl"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for start in range(0, len(lines), len(lines) // 3 + 1):
            process.stdin.write(b"".join(lines[start : start + len(lines) // 3 + 1]))
            process.stdin.flush()
            time.sleep(1.2)
        printed, _ = process.communicate()
    assert list(map(json.loads, printed.splitlines())) == jsonl("check", path)
