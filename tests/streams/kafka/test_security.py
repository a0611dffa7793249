"""TLS, SASL and access lists, on the real broker."""

import subprocess

import pytest
from kafka import admin as api
from msgspec.structs import replace

from processors.housekeeping.message import Status
from streams.errors import UnavailableError
from streams.kafka.clients import administering
from streams.kafka.lag import consumer_lag
from streams.kafka.sending import sending
from streams.kafka.topics import Topics
from tests.support.deployment import Deployment, await_line, network
from tests.support.monitoring import write_jsonl
from tests.support.processes import free_port, program

pytestmark = pytest.mark.servers

PASSWORD = "a-password-for-tests"


@pytest.fixture(scope="module")
def secured(broker, tmp_path_factory):
    """The broker with two more listeners. Gives the settings of each way to log in."""
    folder = tmp_path_factory.mktemp("tls")
    key, certificate, both = (folder / name for name in ("key.pem", "certificate.pem", "both.pem"))
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=tests -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [program("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    both.write_text(key.read_text() + certificate.read_text())
    mutual, sasl = (f"127.0.0.1:{free_port()}" for _ in range(2))
    modules = "org.apache.kafka.common.security"
    broker.stop()
    broker.start(
        f"listeners=PLAINTEXT://{broker.address},CONTROLLER://127.0.0.1:{broker.controller_port},"
        f"SSL://{mutual},SASL_SSL://{sasl}",
        "listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL",
        *("ssl.keystore.type=PEM", f"ssl.keystore.location={both}"),
        *("ssl.truststore.type=PEM", f"ssl.truststore.location={certificate}"),
        "listener.name.ssl.ssl.client.auth=required",
        "sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512",
        f"listener.name.sasl_ssl.plain.sasl.jaas.config={modules}.plain.PlainLoginModule required "
        f'user_operator="{PASSWORD}";',
        f"listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config={modules}.scram.ScramLoginModule required;",
        "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users=User:ANONYMOUS;User:CN=tests;User:operator",
    )
    with administering(broker.settings()) as admin:
        guest = api.UserScramCredentialUpsertion("guest", api.ScramMechanism.SCRAM_SHA_512, PASSWORD)
        admin.alter_user_scram_credentials([guest])
    trust = {"tls_ca_file": str(certificate)}
    login = trust | {"brokers": sasl, "sasl_password": PASSWORD}
    yield {
        "mutual": trust | {"brokers": mutual, "tls_certificate_file": str(certificate), "tls_key_file": str(key)},
        "plain": login | {"sasl_username": "operator"},
        "scram": login | {"sasl_username": "guest", "sasl_mechanism": "SCRAM-SHA-512"},
    }
    broker.stop()
    broker.start()


def admit_guest(broker, kafka, withheld=(), absent=()):
    """As an administrator would: makes the topics, unlike each other, and grants what the manual lists."""
    topics = Topics.of(kafka)
    rights = {
        "send": [("TOPIC", name, "WRITE") for name in topics.inputs],
        "read": [("TOPIC", name, "READ") for name in topics.inputs],
        "group": [("GROUP", kafka.group, "READ")],
        "publish": [("TOPIC", name, "WRITE") for name in topics if name not in topics.inputs],
    }
    granted = [right for purpose, some in rights.items() if purpose not in withheld for right in some]
    with administering(broker.settings()) as admin:
        layouts = {name: {"num_partitions": count} for count, name in enumerate(topics, 1) if name not in absent}
        admin.create_topics(layouts, wait_for_metadata=True)
        for kind, name, operation in granted:
            resource = api.ResourcePattern(api.ResourceType[kind], name)
            right = api.ACL("User:guest", "*", api.ACLOperation[operation], api.ACLPermissionType.ALLOW, resource)
            assert not admin.create_acls([right])["failed"]


def deployed(broker, kafka, folder):
    """Its commands log in as `kafka` says, while the test looks on with all rights."""
    site = Deployment(replace(kafka, sasl_password=""), folder / "aureole.db", folder)
    site.kafka = broker.settings(prefix=kafka.prefix, group=kafka.group)
    return site


@pytest.fixture(autouse=True)
def _password(monkeypatch):
    monkeypatch.setenv("AUREOLE_KAFKA_PASSWORD", PASSWORD)


@pytest.mark.parametrize("way", ["mutual", "plain", "scram"])
def test_send_worker_lag_and_replay_log_in(broker, secured, way, tmp_path):
    kafka = broker.settings(**secured[way], prefix=f"photometry.{way}")
    if way == "scram":
        admit_guest(broker, kafka)
    site = deployed(broker, kafka, tmp_path)
    site.aureole("send", write_jsonl(tmp_path / "network.jsonl", network(1)))
    assert sum(consumer_lag(kafka).values()) == len(network(1))
    with site.started("worker") as worker:
        site.await_rest()
    assert len(site.published(f"photometry.{way}.results")) == len(network(1))
    assert f"Replayed {len(network(1))} messages" in site.aureole("replay").stderr
    assert PASSWORD not in worker.log.read_text()


@pytest.mark.parametrize(
    ("withheld", "command"), [("group", "worker"), ("read", "worker"), ("read", "replay"), ("send", "send")]
)
def test_a_missing_right_ends_a_command_with_what_to_ask_for(broker, secured, withheld, command, tmp_path):
    kafka = broker.settings(**secured["scram"])
    admit_guest(broker, kafka, [withheld])
    site = deployed(broker, kafka, tmp_path)
    site.send(network(1))
    files = [write_jsonl(tmp_path / "network.jsonl", network(1))] if command == "send" else []
    said = site.aureole(command, *files, status=1, timeout=120).stderr
    assert f"ask for access to the topics {kafka.prefix}.*" in said.splitlines()[-1]
    assert site.lag() == len(network(1))


def test_a_topic_that_cannot_be_created_is_named_and_read_when_it_appears(broker, secured, tmp_path):
    kafka = broker.settings(**secured["scram"])
    lacking = Topics.of(kafka).for_kind("status")
    admit_guest(broker, kafka, absent=[lacking])
    site = deployed(broker, kafka, tmp_path)
    reading = network(1)[0]
    states = [Status(schema=1, instrument=name, site=reading.site, time=reading.time, battery_v=12.5) for name in "ab"]
    with site.started("worker") as worker:
        await_line(worker, f"the topic {lacking} is missing.*going on without it.*administrator")
        assert lacking in site.aureole("send", write_jsonl(tmp_path / "a.jsonl", [reading, states[0]])).stderr
        site.await_stored([reading, states[0]])

        site.send(states[1:])  # with all rights, which creates the topic
        site.await_stored(states[1:])
    assert len(site.records(lacking)) == 1


def test_a_worker_that_loses_the_right_to_publish_waits_and_commits_nothing(broker, secured, tmp_path):
    kafka = broker.settings(**secured["scram"])
    admit_guest(broker, kafka)
    site = deployed(broker, kafka, tmp_path)
    results = api.ResourcePattern(api.ResourceType.TOPIC, site.topics.results)
    ban = api.ACL("User:guest", "*", api.ACLOperation.WRITE, api.ACLPermissionType.DENY, results)
    with administering(site.kafka) as admin:
        admin.create_acls([ban])
    site.send(network(1))
    with site.started("worker") as worker:
        await_line(worker, "ask for access.*waiting for it")
    assert site.lag() == len(network(1))


@pytest.mark.parametrize(
    ("way", "mistake", "advice"),
    [
        ("plain", {"sasl_password": "a-wrong-password"}, "AUREOLE_KAFKA_PASSWORD"),
        ("plain", {"tls": True, "tls_ca_file": ""}, "CERTIFICATE_VERIFY_FAILED.*check the tls settings"),
        ("plain", {"tls_ca_file": ""}, "TLS and SASL settings"),
        ("mutual", {"tls_certificate_file": "", "tls_key_file": ""}, "(?i)tls"),
        ("scram", {}, "cannot be created.*administrator"),
    ],
)
def test_a_refusal_says_what_to_check(broker, secured, way, mistake, advice):
    with pytest.raises(UnavailableError, match=advice) as refusal, sending(broker.settings(**secured[way] | mistake)):
        pass
    assert "-password" not in str(refusal.value)
    assert "\n" not in str(refusal.value)
