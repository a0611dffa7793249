import gzip
import json
from datetime import datetime, timedelta

from processors.kinds import KINDS
from tests.support.command import aureole, jsonl


def test_a_seed_gives_one_network_in_time_order_and_marked_as_simulated(tmp_path):
    small = ["simulate", "--instruments", 2, "--days", 8]
    printed = aureole(*small).stdout
    aureole(*small, "--output", tmp_path / "again.jsonl.gz")
    assert gzip.decompress((tmp_path / "again.jsonl.gz").read_bytes()).decode() == printed
    assert aureole(*small, "--seed", 1).stdout != printed
    messages = [json.loads(line) for line in printed.splitlines()]
    assert {message["kind"] for message in messages} == set(KINDS)
    assert {message["simulated"] for message in messages} == {True}
    times = [datetime.fromisoformat(message["time"]) for message in messages]
    assert times == sorted(times)
    assert {result["simulated"] for result in jsonl("check", tmp_path / "again.jsonl.gz")} == {True}


def test_the_diagnosis_finds_each_story_and_nothing_else(tmp_path):
    aureole("simulate", "--seed", 5, "--output", tmp_path / "network.jsonl", "--truth", tmp_path / "truth.jsonl")
    stories = [json.loads(line) for line in (tmp_path / "truth.jsonl").read_text().splitlines()]
    episodes = {(one["instrument"], one["fault"]): one for one in jsonl("faults", tmp_path / "network.jsonl")}
    faulty = {(one["instrument"], one["fault"]): one for one in stories if one["fault"]}
    assert episodes.keys() == faulty.keys()
    for key, story in faulty.items():
        raised, began, evident = map(
            datetime.fromisoformat, (episodes[key]["raised_at"], story["began_at"], story["evident_at"])
        )
        assert began < raised < evident + timedelta(days=7)
        assert bool(episodes[key]["cleared_at"]) == bool(story["repaired_at"])


def test_a_wrong_start_is_named():
    assert "--start" in aureole("simulate", "--start", "soon", status=2).stderr
