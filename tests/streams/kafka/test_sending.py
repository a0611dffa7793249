import gc
import json
import logging
import os
import signal
import socket
import threading

import pytest
from kafka.errors import KafkaTimeoutError
from kafka.future import Future
from msgspec.structs import replace

from aureole.settings import load_settings
from streams.codec import encode
from streams.errors import SettingsError, UnavailableError
from streams.kafka.checkup import look_at_cluster
from streams.kafka.clients import administering, client_options
from streams.kafka.lag import consumer_lag
from streams.kafka.records import Outgoing
from streams.kafka.sending import sending
from streams.kafka.settings import KafkaSettings
from tests.support.command import aureole
from tests.support.deployment import await_line, network, received
from tests.support.kafka import settings_file
from tests.support.monitoring import write_jsonl
from tests.support.processes import eventually, free_port

servers = pytest.mark.servers


@servers
def test_send_creates_replayable_topics_and_keys_by_instrument(site, tmp_path):
    file = write_jsonl(tmp_path / "network.jsonl", network(7))
    file.write_bytes(b"{broken\n" + file.read_bytes())
    assert f"{file}:1: not valid JSON" in site.aureole("send", file, status=1).stderr

    kinds = {name: set() for name in site.topics.inputs}
    records = site.records(*site.topics.inputs)
    for record in records:
        message = json.loads(record.value)
        kinds[record.topic].add(message["kind"])
        assert record.key.decode() == message["instrument"]
    assert sorted(record.value for record in records) == sorted(map(encode, network(7)))
    assert list(kinds.values()) == [
        {"almucantar", "principal_plane"},
        {"cross", "matrix"},
        {"direct_sun"},
        {"status", "dark"},
    ]
    assert sum(consumer_lag(site.kafka).values()) == len(records)

    found = look_at_cluster(site.kafka)
    assert [len(found.topics[name].partitions) for name in site.topics] == [3] * 7
    assert {configs["message.timestamp.type"] for configs in found.configs.values()} == {"LogAppendTime"}
    month_ms = str(30 * 86_400_000)
    kept_ms = dict.fromkeys(site.topics, "-1") | {site.topics.results: month_ms, site.topics.faults: month_ms}
    assert {name: configs["retention.ms"] for name, configs in found.configs.items()} == kept_ms


@servers
def test_a_message_too_large_for_its_topic_is_named_and_the_rest_goes_on(site):
    with administering(site.kafka) as admin:
        admin.create_topics(
            {site.topics.for_kind("direct_sun"): {"num_partitions": 1, "configs": {"max.message.bytes": "2000"}}}
        )
    small = [message for message in network(1) if message.kind == "direct_sun"][:4]
    channels = [replace(small[0].channels[0], signal=[hash((k, n)) % 10**9 for n in range(3)]) for k in range(500)]
    with sending(site.kafka) as sender:
        refused = sender.send(received([*small[:2], replace(small[0], channels=channels), *small[2:]]))
    assert [(bad.origin, "too large" in bad.problem) for bad in refused] == [("message 2", True)]
    arrived = [record.value for record in site.records(site.topics.for_kind("direct_sun"))]
    assert list(dict.fromkeys(arrived)) == list(map(encode, small))


@servers
def test_watch_sends_what_appears_until_it_is_stopped(site, tmp_path):
    (folder := tmp_path / "incoming").mkdir()
    with site.started("send", folder, "--watch") as sender:
        write_jsonl(folder / "today.jsonl", network(1))
        eventually(lambda: site.lag() == len(network(1)), "the new file")
        sender.send_signal(signal.SIGINT)
        assert sender.wait(60) == 0
    await_line(sender, f"Sent {len(network(1))} messages")


@servers
def test_a_replication_that_the_cluster_cannot_give_is_explained(broker):
    with (
        pytest.raises(UnavailableError, match=r"cannot be created: .*replication"),
        sending(broker.settings(replication=3)),
    ):
        pass


@servers
def test_a_compacted_input_topic_is_refused(site):
    with administering(site.kafka) as admin:
        admin.create_topics(
            {site.topics.for_kind("cross"): {"configs": {"cleanup.policy": "compact"}}}, wait_for_metadata=True
        )
    with pytest.raises(UnavailableError, match=r"crosses is compacted.*cleanup\.policy"), sending(site.kafka):
        pass


@servers
def test_a_database_that_is_down_stops_a_worker_at_its_start(site):
    url = f"postgresql://nobody:secret@127.0.0.1:{free_port()}/none"
    (line,) = site.aureole("worker", "--database", url, status=1).stderr.splitlines()
    assert "check that PostgreSQL is running" in line
    assert "secret" not in line


@pytest.mark.slow
@pytest.mark.parametrize("words", [["send", "--demo"], ["worker"], ["replay"], ["dead-letters", "list"]], ids=str)
def test_a_broker_that_is_down_gets_one_line(words, tmp_path):
    settings = settings_file(
        tmp_path / "a.toml", KafkaSettings(brokers=f"127.0.0.1:{free_port()}", request_timeout_s=2)
    )
    (line,) = aureole(*words, "--settings", settings, status=1, cwd=tmp_path).stderr.splitlines()
    assert "make kafka" in line
    assert list(tmp_path.iterdir()) == [settings]


@servers
def test_brokers_that_are_down_or_hang_are_passed_over(broker):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        addresses = [f"127.0.0.1:{silent.getsockname()[1]}", f"127.0.0.1:{free_port()}"]
        with pytest.raises(UnavailableError, match="see that a broker is running"):
            consumer_lag(broker.settings(brokers=",".join(addresses), request_timeout_s=2))
        with sending(broker.settings(brokers=",".join([*addresses, broker.address]))) as sender:
            assert sender.send(received(network(1))) == []


@servers
def test_a_retry_does_not_put_an_original_after_its_correction(site):
    """The first record fails once, and the second arrives."""
    with sending(site.kafka) as sender:
        producer = sender._connect()
        send = producer.send
        failure = Future().failure(KafkaTimeoutError())
        producer.send = lambda topic, value, *more: failure if value == b"original" else send(topic, value, *more)
        sender.deliver([Outgoing(site.topics.inputs[0], b"273", value) for value in (b"original", b"correction")])
    assert [record.value for record in site.records(*site.topics.inputs)] == [b"correction", b"original", b"correction"]


@pytest.mark.slow
def test_asking_a_lost_broker_for_the_lag_leaks_nothing(monkeypatch):
    monkeypatch.setattr(logging.getLogger("kafka"), "handlers", [])  # pytest's would keep the failures alive
    settings, counts = KafkaSettings(brokers=f"127.0.0.1:{free_port()}", request_timeout_s=2), []
    for _ in range(3):
        with pytest.raises(UnavailableError):
            consumer_lag(settings)
        gc.collect()  # the library leaves the sockets of failed attempts to the collector
        counts.append((threading.active_count(), len(os.listdir("/dev/fd"))))  # noqa: PTH208
    assert all(last <= first for first, last in zip(counts[0], counts[-1], strict=True))


@pytest.mark.parametrize("brokers", ["", "a:b", "kafka://a:9092", "a:70000", "a:9092,,b:9092"])
def test_a_malformed_address_is_refused(brokers):
    with pytest.raises(SettingsError, match="HOST:PORT"):
        load_settings(kafka={"brokers": brokers})


def test_addresses_get_the_default_port():
    assert KafkaSettings(brokers="a, b:1,[::1]:2").servers() == ["a:9092", "b:1", "[::1]:2"]


def test_the_password_comes_from_the_environment_and_is_never_shown(monkeypatch):
    with pytest.raises(SettingsError, match="AUREOLE_KAFKA_PASSWORD"):
        client_options(KafkaSettings(sasl_username="me"))
    monkeypatch.setenv("AUREOLE_KAFKA_PASSWORD", "hunter2")
    settings = load_settings(kafka={"sasl_username": "me"})
    assert client_options(settings.kafka)["sasl_plain_password"] == "hunter2"
    assert "hunter2" not in repr(settings)


@pytest.mark.parametrize("key", ["tls_ca_file", "tls_certificate_file"])
def test_a_missing_tls_file_is_named(key, tmp_path):
    with pytest.raises(SettingsError, match=f"{key}: cannot use .*absent.pem"):
        client_options(KafkaSettings(**{key: str(tmp_path / "absent.pem")}))
