import json
import random
import signal
from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from streams.kafka.layout import size_of
from streams.kafka.records import Outgoing
from streams.monitor.monitor import Monitor
from streams.replay.replay import Replay
from streams.replay.scope import Scope
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store
from tests.support.deployment import Deployment, await_line, contents, corrected, key_of, network

pytestmark = pytest.mark.servers

NOON = datetime(2025, 4, 4, 12, tzinfo=UTC)
STALLING = """
import time
from streams.kafka import reading
from streams.replay.replay import Replay
reading._RECORDS_AT_ONCE = 200
save = Replay._save
Replay._save = lambda self: (save(self), print("saved", flush=True), time.sleep(600))
"""


def results(database):
    return {key_of(one): one for one in map(json.loads, contents(database)["results"])}


@pytest.fixture(scope="module")
def history(broker, tmp_path_factory):
    """Topics with ten days and then some corrections, and the store of a single pass."""
    folder = tmp_path_factory.mktemp("history")
    site = Deployment(broker.settings(), folder / "single.db", folder)
    site.messages = network(10, ("robot", "healthy"))
    site.send(site.messages)
    site.send(corrected(site.messages[::40], 3000.0))
    site.replay()
    return site


@pytest.fixture
def site(history, tmp_path):
    """The same topics, with an empty database and a group of its own."""
    return Deployment(replace(history.kafka, group=tmp_path.name), tmp_path / "aureole.db", tmp_path)


@pytest.mark.parametrize("cut", ["time", "instrument", "offset"])
def test_pieces_shuffled_and_repeated_equal_a_single_pass(history, site, cut):
    later = NOON.replace(day=7, hour=3)
    pieces = {
        "time": [{"since": later}, {"until": NOON}, {"since": NOON, "until": later}],
        "instrument": [{"instruments": frozenset([name])} for name in {one.instrument for one in history.messages}],
        "offset": [{"from_offset": 60}, {"from_offset": 25, "until_offset": 60}, {"until_offset": 25}],
    }[cut]
    counts = [site.replay(**piece) for piece in pieces]
    assert all(counts)
    assert sum(counts) == size_of(Scope().extent(site.kafka).spans)
    assert contents(site.database) == contents(history.database)

    for piece in random.Random(0).sample(pieces, 2):
        site.replay(**piece)
    assert contents(site.database) == contents(history.database)


def test_the_flags_select_by_measurement_time_instrument_and_topic(history, site):
    name = history.messages[0].instrument
    site.aureole("replay", "--since", "2025-04-02", "--until", "2025-04-04", "--instrument", name, "--topic", "crosses")
    assert results(site.database).keys() == {
        key
        for key in results(history.database)
        if key[0] == name and key[1] in ("cross", "matrix") and "2025-04-02" <= key[2] < "2025-04-04"
    }
    assert site.results()


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["--topic", "results"], "no input topic"),
        (["--partition", "3"], "choose from 0 to 2"),
        (["--since", "2025-04-02", "--until", "2025-04-01"], "must be later"),
        (["--from-offset", "5", "--until-offset", "5"], "must be above"),
    ],
)
def test_a_scope_that_can_hold_nothing_is_a_wrong_call(site, words, advice):
    assert advice in site.aureole("replay", *words, status=2).stderr


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_it_resumes_after_an_interruption(history, site, ending):
    with site.started("replay", patch=STALLING) as interrupted:
        await_line(interrupted, "saved")
        interrupted.send_signal(ending)
        interrupted.wait(60)
    done, everything = site.handled(), size_of(Scope().extent(site.kafka).spans)
    assert 0 < done < len(history.messages)

    said = site.aureole("replay").stderr
    assert "Resuming after" in said
    assert f"Replayed {everything} messages" in said
    assert contents(site.database) == contents(history.database)
    assert site.rows("replays") == 0
    assert site.lag() == everything  # the workers' offsets stand where they stood


def test_a_dry_run_names_what_a_replay_then_changes(site):
    site.replay()
    before = contents(site.database)
    stored, queued = results(site.database), site.rows("outbox")
    words = ["replay", "--profile", "aeronet", "--since", "2025-04-02T12:00", "--until", "2025-04-08T12:00"]

    foretold = [json.loads(line) for line in site.aureole(*words, "--dry-run", "--jsonl").stdout.splitlines()]
    in_words = site.aureole(*words, "--dry-run").stdout.splitlines()
    assert contents(site.database) == before
    assert site.rows("pending", "replays") == 0
    assert site.rows("outbox") == queued

    site.aureole(*words)
    changed = {key: new for key, new in results(site.database).items() if new["verdict"] != stored[key]["verdict"]}
    assert changed
    assert {key_of(one): (one["stored_verdict"], one["verdict"]) for one in foretold} == {
        key: (stored[key]["verdict"], new["verdict"]) for key, new in changed.items()
    }
    for one, line in zip(foretold, in_words, strict=True):
        assert all(reason in changed[key_of(one)]["reasons"] for reason in one["reasons_added"])
        assert all(reason["code"] in line for reason in one["reasons_added"] + one["reasons_removed"])


def test_the_end_of_one_replay_leaves_the_days_of_another_held(history, site):
    first, second = sorted({one.instrument for one in history.messages})
    scope = Scope(instruments=frozenset([first]))
    with Store(site.database) as store:
        unfinished = Replay(Monitor(store, Settings(kafka=site.kafka)), scope, scope.extent(site.kafka))
        unfinished.read(pytest.fail, lambda _: None)
        site.replay(instruments=frozenset([second]))
        assert [one.instrument for one in queries.instruments(store)] == [second]
        unfinished.diagnose(lambda _: None)
    assert contents(site.database) == contents(history.database)


def test_a_fault_that_is_long_past_pages_nobody(broker, tmp_path):
    """A worker is live, and the replay is interrupted at a time when the instrument was faulty."""
    messages = network(30, ("quadrant",), instruments=1)
    archive = Deployment(broker.settings(partitions=1), tmp_path / "aureole.db", tmp_path)
    archive.send([one for one in messages if one.time < datetime(2025, 4, 18, tzinfo=UTC)])
    (tmp_path / "live").mkdir()
    live = Deployment(broker.settings(), archive.database, tmp_path / "live")
    live.send(messages[-20:-10])
    with live.started("worker"), Store(archive.database) as store:
        live.await_rest()
        monitor = Monitor(store, Settings(kafka=archive.kafka), publishes=True)
        Replay(monitor, Scope(), Scope().extent(archive.kafka)).read(pytest.fail, lambda _: None)
        live.send(messages[-10:])
        live.await_rest()
        archive.send([one for one in messages if one.time >= datetime(2025, 4, 18, tzinfo=UTC)])
        archive.replay()
        live.await_rest()
        assert [one.fault for one in queries.episodes(store) if one.cleared_at] == ["quadrant"]
    told = [json.loads(record.value) for record in live.records(live.topics.faults)]
    assert told
    assert all(episode["cleared_at"] for episode in told)


def test_a_bad_record_is_named_and_the_rest_is_replayed(broker, tmp_path):
    site = Deployment(broker.settings(partitions=1), tmp_path / "aureole.db", tmp_path)
    assert "there is no topic" in site.aureole("replay", status=1).stderr
    site.produce([Outgoing(site.topics.for_kind("cross"), b"273", b"junk")])
    site.send(network(1))
    assert f"{site.topics.for_kind('cross')}[0]@0: not valid JSON" in site.aureole("replay", status=1).stderr
    assert site.results() == len(network(1))
