"""Real Kafka brokers of the tests' own, on loopback."""

import json
import os
import socket
import tempfile
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec

from streams.errors import UnavailableError
from streams.kafka.clients import administering, ask
from streams.kafka.settings import KafkaSettings
from tests.support.command import ROOT
from tests.support.processes import eventually, free_port, frozen, program, running

_QUICK = ("group.min.session.timeout.ms=2000", "broker.session.timeout.ms=4000")


def own_settings(brokers, /, **changes):
    """Topics and a group that no other test uses."""
    name = f"test-{uuid.uuid4().hex[:12]}"
    return KafkaSettings(**{"brokers": brokers, "prefix": name, "group": name, "partitions": 3} | changes)


class Broker:
    def __init__(self, folder):
        program("java")
        self.folder, self.port, self.controller_port = folder, free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.properties = _QUICK
        self._stack = ExitStack()
        self._process = None

    def start(self, *properties):
        """Each of `properties` is a broker's setting, as KEY=VALUE."""
        self.launch(*properties)
        self.await_answer()

    def launch(self, *properties):
        environment = os.environ | {
            "KAFKA_PORT": str(self.port),
            "KAFKA_CONTROLLER_PORT": str(self.controller_port),
            "KAFKA_DATA": str(self.folder),
            "KAFKA_CLUSTER_ID": "AureoleTestsClusterIdA",
            "JDK_JAVA_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",  # a short life never repays more
        }
        command = [ROOT / "deploy/kafka/kafka.sh", "start", *self.properties, *properties]
        self._process = self._stack.enter_context(running(command, self.folder / "broker.log", env=environment))

    def await_answer(self):
        eventually(self._answers, "the broker", seconds=300)

    def frozen(self):
        return frozen(self._process)

    def stop(self):
        """Outright, with no orderly shutdown."""
        if self._process:
            self._process.kill()
        self._stack.close()

    def settings(self, **changes):
        return own_settings(self.address, **{"session_timeout_s": 4.0} | changes)

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "broker.log").read_text()
        socket.create_connection(("127.0.0.1", self.port)).close()
        try:
            with administering(self.settings()) as admin:
                return any(one["port"] == self.port and not one.get("is_fenced") for one in _brokers_of(admin))
        except UnavailableError:
            return False


class Cluster:
    """Three brokers, each a controller too, with Kafka's own timeouts and defaults for new topics."""

    def __init__(self, folder):
        self.folder, self.brokers = folder, {node: Broker(folder / str(node)) for node in (1, 2, 3)}
        voters = ",".join(f"{node}@127.0.0.1:{one.controller_port}" for node, one in self.brokers.items())
        for node, broker in self.brokers.items():
            broker.folder.mkdir()
            broker.properties = (
                f"node.id={node}",
                f"controller.quorum.voters={voters}",
                "offsets.topic.replication.factor=3",
                "auto.create.topics.enable=true",
            )

    def settings(self, **changes):
        return own_settings(",".join(one.address for one in self.brokers.values()), **changes)

    def coordinator_of(self, kafka):
        """The broker whose loss costs the workers most."""
        return self.brokers[ask(kafka, lambda admin: admin._manager.run(admin._find_coordinator_id, kafka.group))]

    def await_in_sync(self):
        """Until another broker may be lost."""

        def in_sync(admin):
            partitions = [one for topic in admin.describe_topics() for one in topic["partitions"]]
            all_present = not any(one.get("is_fenced") for one in _brokers_of(admin))
            return all_present and all(len(one["isr_nodes"]) == len(one["replica_nodes"]) for one in partitions)

        eventually(lambda: ask(self.settings(), in_sync), "the brokers to be in step", seconds=300)


def _brokers_of(admin):
    return admin.describe_cluster()["brokers"]


def settings_file(path, kafka, more=""):
    """Writes `kafka` as a file for `--settings`, followed by `more` TOML."""
    lines = [f"{key} = {json.dumps(value)}" for key, value in msgspec.structs.asdict(kafka).items()]
    path.write_text("\n".join(["[kafka]", *lines, more]))
    return path


@contextmanager
def kafka_broker(*properties):
    with tempfile.TemporaryDirectory(prefix="aureole-kafka-") as folder:
        broker = Broker(Path(folder))
        try:
            broker.start(*properties)
            yield broker
        finally:
            broker.stop()


@contextmanager
def kafka_cluster():
    with tempfile.TemporaryDirectory(prefix="aureole-cluster-") as folder, ExitStack() as stack:
        cluster = Cluster(Path(folder))
        for broker in cluster.brokers.values():
            stack.callback(broker.stop)
            broker.launch()
        for broker in cluster.brokers.values():
            broker.await_answer()
        yield cluster
