"""TLS, SASL and access lists, on the real broker."""

import os
import subprocess

import pytest
from kafka import admin as api
from msgspec.structs import replace

from streams.errors import UnavailableError
from streams.kafka.clients import administering
from streams.kafka.sending import sending
from streams.kafka.topics import Topics, ensure_topics
from tests.support.deployment import Deployment, network, write_jsonl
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


def admit_guest(broker, kafka):
    """Creates the topics, and lets the guest use them and no more."""
    own = broker.settings(prefix=kafka.prefix)
    ensure_topics(own, Topics.of(own))
    rights = [("TOPIC", "READ"), ("TOPIC", "WRITE"), ("GROUP", "READ")]
    with administering(own) as admin:
        for kind, operation in rights:
            resources = api.ResourcePattern(api.ResourceType[kind], kafka.prefix, api.ACLResourcePatternType.PREFIXED)
            right = api.ACL("User:guest", "*", api.ACLOperation[operation], api.ACLPermissionType.ALLOW, resources)
            assert not admin.create_acls([right])["failed"]


@pytest.mark.parametrize("way", ["mutual", "plain", "scram"])
def test_send_worker_lag_and_replay_log_in(broker, secured, way, tmp_path):
    kafka = broker.settings(**secured[way])
    if way == "scram":
        admit_guest(broker, kafka)
    site = Deployment(replace(kafka, sasl_password=""), tmp_path / "aureole.db", tmp_path)
    site.kafka, environment = kafka, os.environ | {"AUREOLE_KAFKA_PASSWORD": PASSWORD}
    site.aureole("send", write_jsonl(tmp_path / "network.jsonl", network(1)), env=environment)
    with site.started("worker", env=environment) as worker:
        site.await_rest()
    assert len(site.published(site.topics.results)) == len(network(1))
    assert f"Replayed {len(network(1))} messages" in site.aureole("replay", env=environment).stderr
    assert PASSWORD not in worker.log.read_text()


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
