"""A real Kafka broker of the tests' own, on loopback."""

import json
import os
import socket
import tempfile
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec

from streams.errors import UnavailableError
from streams.kafka.clients import administering
from streams.kafka.settings import KafkaSettings
from tests.support.command import ROOT
from tests.support.processes import eventually, free_port, program, running


class Broker:
    def __init__(self, folder):
        program("java")
        self.folder, self.port, self.controller_port = folder, free_port(), free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._stack = ExitStack()
        self._process = None

    def start(self, *properties):
        """Each of `properties` is a broker's setting, as KEY=VALUE."""
        environment = os.environ | {
            "KAFKA_PORT": str(self.port),
            "KAFKA_CONTROLLER_PORT": str(self.controller_port),
            "KAFKA_DATA": str(self.folder),
            "JDK_JAVA_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",  # a short life never repays more
        }
        quick = ["group.min.session.timeout.ms=1000", "broker.session.timeout.ms=4000"]
        command = [ROOT / "deploy/kafka/kafka.sh", "start", *quick, *properties]
        self._process = self._stack.enter_context(running(command, self.folder / "broker.log", env=environment))
        eventually(self._answers, "the broker", seconds=300)

    def stop(self):
        """Outright, with no orderly shutdown."""
        if self._process:
            self._process.kill()
        self._stack.close()

    def settings(self, **changes):
        """Topics and a group that no other test uses."""
        name = f"test-{uuid.uuid4().hex[:12]}"
        own = {"brokers": self.address, "prefix": name, "group": name, "partitions": 3, "session_timeout_s": 4.0}
        return KafkaSettings(**own | changes)

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "broker.log").read_text()
        socket.create_connection(("127.0.0.1", self.port)).close()
        try:
            with administering(self.settings()):
                return True
        except UnavailableError:
            return False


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
