import json
import os
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import pytest
from msgspec.structs import replace

from streams.codec import MAX_MESSAGE_BYTES, encode
from streams.kafka.clients import administering
from streams.kafka.records import Outgoing
from streams.kafka.sending import sending
from streams.monitor.monitor import scratch_monitor
from streams.settings import Settings
from tests.support.deployment import Deployment, await_line, contents, network, received
from tests.support.kafka_chaos import postgres_frozen
from tests.support.processes import eventually, free_port

pytestmark = pytest.mark.servers

BROKEN_ONCE = """
from streams.kafka import agent, consumer
agent._RESTART_AFTER_S = agent._STOP_TIMEOUT_S = 1.0
consumer._HANDOVER_S = 0.1
from streams.kafka.worker import Worker
handle = Worker.handle
def broken(*_):
    Worker.handle = handle
    raise RuntimeError("a bug")
Worker.handle = broken
"""
EARLY_HANDOVER = """
from streams import pool
from streams.monitor import monitor
monitor._LIVE_POOL_AFTER_S, pool.core_count = 0, lambda: 2
"""


def pool_of(worker):
    children = (pid for path in Path(f"/proc/{worker.pid}/task").glob("*/children") for pid in path.read_text().split())
    return [int(pid) for pid in children if "spawn_main" in Path(f"/proc/{pid}/cmdline").read_text()]


def letters(site, *flags):
    return [json.loads(line) for line in site.aureole("dead-letters", "list", "--jsonl", *flags).stdout.splitlines()]


def test_bad_records_become_dead_letters_and_block_nothing(broker, tmp_path):
    site = Deployment(broker.settings(partitions=1), tmp_path / "aureole.db", tmp_path)
    good = network(1)[0]
    bad = {
        "not valid JSON": b"\xff{ not json",
        "tombstone": None,
        "unknown schema": encode(good).replace(b'"schema":1', b'"schema":2'),
        "in the future": encode(replace(good, time=datetime(2099, 1, 1, tzinfo=UTC))),
        "the limit is": b"x" * 1_500_000,
    }
    site.produce(
        [Outgoing(site.topics.for_kind("almucantar"), b"273", value) for value in [*bad.values(), encode(good)]]
    )
    with site.started("worker") as worker:
        site.await_rest()

    assert site.results() == site.rows("instruments") == 1
    assert site.rows("dead_letters") == len(bad)
    on_topic = {dict(one.headers)["origin"].decode(): one for one in site.records(site.topics.dead_letter)}
    listed = {letter["origin"]: letter for letter in letters(site)}
    for offset, (problem, value) in enumerate(bad.items()):
        origin = f"{site.topics.for_kind('almucantar')}[0]@{offset}"
        assert on_topic[origin].value == (value or b"")[:MAX_MESSAGE_BYTES]
        assert on_topic[origin].key == b"273"
        assert problem in listed[origin]["problem"]
        assert listed[origin]["truncated"] == (problem == "the limit is")
        assert origin in worker.log.read_text()
    assert listed[f"{site.topics.for_kind('almucantar')}[0]@3"]["field"] == "time"


def test_a_repaired_dead_letter_is_stored_and_leaves_the_list(site, tmp_path):
    good = network(1)[0]
    broken = encode(good).replace(b'"schema":1', b'"schema":2')
    site.produce(
        [
            Outgoing(site.topics.for_kind("cross"), b"273", broken),
            Outgoing(site.topics.for_kind("cross"), b"\x1b[2J", b"junk"),
        ]
    )
    folder = tmp_path / "repairs"
    with site.started("worker"):
        site.await_rest()
        listing = site.aureole("dead-letters", "list").stdout
        assert "unknown schema 2" in listing
        assert "\x1b" not in listing

        site.aureole("dead-letters", "write", folder)
        files = {file.read_bytes(): file for file in folder.iterdir()}
        files[broken].write_text(json.dumps(json.loads(broken) | {"schema": 1}, indent=2))
        assert "Wrote 0 files" in site.aureole("dead-letters", "write", folder).stderr
        assert f"{files[b'junk']}: not valid JSON" in site.aureole("dead-letters", "resend", folder, status=1).stderr
        site.await_rest()

    assert site.results() == 1
    assert [letter["size"] for letter in letters(site)] == [4]
    assert [letter["resent"] for letter in letters(site, "--all", "--instrument", "273")] == [True]


def test_topics_too_narrow_for_a_result_or_a_letter_block_nothing(site):
    narrow = {"num_partitions": 1, "configs": {"max.message.bytes": "1500"}}
    with administering(site.kafka) as admin:
        admin.create_topics({site.topics.dead_letter: narrow, site.topics.results: narrow})
    messages = network(1)
    site.send(messages)
    site.produce([Outgoing(site.topics.for_kind("cross"), b"273", random.Random(0).randbytes(50_000))])
    with site.started("worker"):
        site.await_rest()

    assert site.results() == len(messages)
    stored = [json.loads(result) for result in contents(site.database)["results"]]
    published = site.published(site.topics.results).values()
    assert all(result in published for result in stored if len(encode(result)) < 1300)
    assert [(one["size"], one["truncated"]) for one in letters(site, "--instrument", "273")] == [(50_000, True)]


def test_a_crash_of_the_agent_acknowledges_nothing(site):
    site.send(network(1))
    with site.started("worker", patch=BROKEN_ONCE, crashes=True) as worker:
        site.await_rest()
    assert "starts again after RuntimeError: a bug\nTraceback" in worker.log.read_text()
    assert site.results() == len(network(1))


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_it_cleanly_with_its_work_committed(site, tmp_path, ending):
    site.send(network(7))
    (home := tmp_path / "home").mkdir()
    with site.started("worker", cwd=home) as worker:
        await_line(worker, "Working on")
        eventually(site.handled, "the first messages")
        worker.send_signal(ending)
        assert worker.wait(60) == 0
    assert site.lag() == len(network(7)) - site.handled()
    assert [line.split()[0] for line in worker.log.read_text().splitlines() if "Coordinator" not in line] == ["Working"]
    assert list(home.iterdir()) == []


def test_other_programs_variables_change_nothing_and_the_log_can_be_json(site):
    nowhere = f"kafka://127.0.0.1:{free_port()}"
    foreign = {"BROKER_URL": nowhere, "PRODUCER_ACKS": "0", "WEB_PORT": "tcp://10", "APP_VERSION": "1.2.3"}
    foreign |= {"F_WEB_PORT": "x", "FAUST_LOOP": "absent", "DJANGO_SETTINGS_MODULE": "absent", "PVLIB_USE_NUMBA": "1"}
    site.send(network(1))
    with site.started(
        "worker", env=os.environ | foreign | {"AUREOLE_LOG_JSON": "1", "AUREOLE_LOG_LEVEL": "debug"}
    ) as worker:
        await_line(worker, "Committed the offsets")
        site.await_rest()
    assert (site.results(), site.rows("dead_letters")) == (len(network(1)), 0)
    lines = [json.loads(line) for line in worker.log.read_text().splitlines()]
    assert [line["message"][0] for line in lines if line["logger"] == "streams.kafka.worker"][:3] == ["1", "2", "3"]


def test_a_session_timeout_that_the_cluster_refuses_is_a_wrong_call(broker, tmp_path):
    site = Deployment(broker.settings(session_timeout_s=1.0), tmp_path / "aureole.db", tmp_path)
    said = site.aureole("worker", status=2, timeout=300).stderr
    assert "kafka.session_timeout_s: the cluster refuses 1 s" in said.splitlines()[-1]


def test_it_tells_of_a_database_that_hangs_and_still_ends_on_a_signal(broker, postgres, tmp_path):
    site = Deployment(broker.settings(), postgres.new_database(), tmp_path)
    impatient = "from streams.kafka import agent, database_thread as d\nd._SLOW_S = agent._STOP_TIMEOUT_S = 2"
    with site.started("worker", patch=impatient) as worker:
        await_line(worker, "Working on")
        with postgres_frozen(postgres):
            site.send(network(1))
            await_line(worker, "the database has not answered")
            worker.terminate()
            assert worker.wait(60) == 0
    assert site.lag() == len(network(1))


def test_a_worker_and_a_live_sender_wait_for_the_only_broker(broker, site):
    first, later = network(1)[:10], network(1)[10:]
    with site.started("worker") as worker, sending(site.kafka, endless=True) as sender, ThreadPoolExecutor(1) as thread:
        sender.send(received(first))
        site.await_rest()
        broker.stop()
        try:
            refused = thread.submit(sender.send, received(later))
            await_line(worker, "cannot use Kafka.*waiting for it")
        finally:
            broker.start()
        assert refused.result(300) == []
        site.await_rest()
        await_line(worker, "Kafka is back")
    assert site.results() == len(network(1))


def test_verdicts_do_not_wait_for_retrievals(site):
    def retrieved():
        return [one for one in site.published(site.topics.results).values() if one.get("retrieval")]

    with site.started("worker", "--retrieve", "--profile", "aeronet") as worker:
        site.send(network(1)[:1])
        retriever = eventually(lambda: pool_of(worker), "the pool")[0]
        site.await_rest()
        assert os.getpriority(os.PRIO_PROCESS, retriever) > os.nice(0)
        with ExitStack() as stack:
            for pid in pool_of(worker):
                os.kill(pid, signal.SIGSTOP)  # the slowest of retrievals
                stack.callback(os.kill, pid, signal.SIGCONT)
            site.send(network(1)[1:])
            eventually(lambda: len(site.published(site.topics.results)) == len(network(1)), "every first verdict")
            assert len(retrieved()) <= 1

        eventually(lambda: len(retrieved()) > 1, "the retrievals")
    assert {one["profile"] for one in retrieved()} == {"aeronet"}


def test_a_large_backlog_is_diagnosed_by_other_processes_and_published(site):
    messages = network(10, stories=("healthy", "robot"), instruments=3)
    site.send(messages)
    with site.started("worker", patch=EARLY_HANDOVER) as worker:
        site.await_rest()
        assert pool_of(worker)
    with scratch_monitor(Settings()) as alone:
        alone.digest([received(messages)], pytest.fail)
        assert contents(site.database) == contents(alone.store.database)
    published = sorted(map(json.dumps, site.published(site.topics.results).values()))
    assert published == sorted(json.dumps(json.loads(one)) for one in contents(site.database)["results"])
    assert site.published_episodes() == site.stored_episodes() != {}
