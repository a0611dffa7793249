import json

import pytest
from kafka.admin import ConfigResource

from streams.doctor import findings
from streams.kafka.clients import administering
from streams.kafka.provision import ensure_topics
from streams.monitor.monitor import Monitor
from streams.settings import Settings, StoreSettings
from streams.store import queries
from streams.store.database import Store
from tests.support.command import aureole
from tests.support.deployment import Deployment, network, received
from tests.support.processes import eventually, free_port


@pytest.fixture
def database(tmp_path):
    Store(path := str(tmp_path / "aureole.db")).close()
    return path


def told(database, **sections):
    settings = Settings(store=StoreSettings(database=database), **sections)
    return [f"{one.state} {one.part}: {one.words}" for one in findings(settings, with_kafka="kafka" in sections)]


@pytest.mark.slow
def test_a_monitor_with_no_kafka_and_no_mail_is_well(database):
    lines = aureole("doctor", "--database", database).stdout.splitlines()
    assert [line.split()[:2] for line in lines] == [
        ["ok", "settings"],
        ["ok", "database"],
        ["skipped", "cluster"],
        ["skipped", "mail"],
    ]


@pytest.mark.slow
def test_each_part_that_is_down_is_named_and_nothing_is_created(tmp_path):
    (tmp_path / "a.toml").write_text(
        f'[kafka]\nbrokers = "127.0.0.1:{free_port()}"\nrequest_timeout_s = 2\n'
        f'[notices]\nmail_server = "127.0.0.1"\nmail_port = {free_port()}\nmail_from = "a@example.org"\n'
    )
    done = aureole("doctor", "--jsonl", "--settings", "a.toml", status=1, cwd=tmp_path)
    problems = {one["part"] for one in map(json.loads, done.stdout.splitlines()) if one["state"] == "problem"}
    assert problems == {"database", "cluster", "mail"}
    assert [path.name for path in tmp_path.iterdir()] == ["a.toml"]


@pytest.mark.slow
def test_an_interrupted_replay_is_found_and_can_be_abandoned(database):
    with Store(database) as store:
        Monitor(store, Settings()).ingest(received(network(1)), replay="interrupted")
    assert "aureole replay --abandon" in told(database)[0]
    aureole("replay", "--abandon", "--database", database)
    assert told(database)[0] == f"ok database: {database}"
    with Store(database) as store:
        assert len(queries.instruments(store)) == 2


@pytest.mark.servers
def test_our_own_topics_are_well(broker, database):
    ensure_topics(kafka := broker.settings())
    assert [line.split(":")[0] for line in told(database, kafka=kafka)[1:4]] == ["ok cluster", "ok topics", "ok group"]


@pytest.mark.servers
def test_each_flaw_of_the_topics_and_the_group_comes_with_its_remedy(broker, database, tmp_path):
    site = Deployment(broker.settings(session_timeout_s=1.0), database, tmp_path)
    site.create_plain_topics(1)
    site.send(network(1))
    crosses = site.topics.for_kind("cross")
    with administering(site.kafka) as admin:
        admin.delete_topics([site.topics.faults], timeout_ms=60_000)
        admin.alter_configs([ConfigResource("TOPIC", crosses, {"cleanup.policy": "compact"})])
    expected = [
        f"problem topics: the topic {crosses} is compacted",
        f"warning topics: missing, or closed to this user: {site.topics.faults};",
        "message.timestamp.type=LogAppendTime",
        "retention.ms=-1",
        "max.message.bytes=2000000",
        "problem group: the cluster refuses kafka.session_timeout_s: choose from 2 to 1800",
        f"warning group: {len(network(1))} messages wait",
    ]

    def unsaid():
        said = "\n".join(told(database, kafka=site.kafka))
        return [words for words in expected if words not in said]

    eventually(lambda: not unsaid(), "every flaw to be named")
