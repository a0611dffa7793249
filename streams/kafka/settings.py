"""How to reach the cluster, and how its topics are made."""

import re
from typing import Annotated, Literal

from msgspec import Meta

from processors.section import Section

_NAME = r"^[A-Za-z0-9._-]{1,200}$"
_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?")
_DEFAULT_PORT = 9092


class KafkaSettings(Section, frozen=True):
    brokers: Annotated[str, Meta(description="Bootstrap servers, separated by commas.")] = "127.0.0.1:9092"
    prefix: Annotated[str, Meta(pattern=_NAME, description="Topics are named `PREFIX.sky-scans` and so on.")] = (
        "aureole"
    )
    group: Annotated[
        str, Meta(pattern=_NAME, description="The workers' consumer group. Each database needs its own.")
    ] = "aureole"
    partitions: Annotated[
        int, Meta(ge=1, le=10_000, description="Of each new topic; the most workers that can share it.")
    ] = 6
    replication: Annotated[
        int, Meta(ge=0, le=100, description="Copies of each new topic; 0 is three, or one a broker if there are fewer.")
    ] = 0
    input_retention_days: Annotated[
        int,
        Meta(ge=0, le=100_000, description="How long new input and dead-letter topics keep a record; 0 is for ever."),
    ] = 0
    output_retention_days: Annotated[
        int, Meta(ge=0, le=100_000, description="The same for the results and faults topics.")
    ] = 30
    session_timeout_s: Annotated[
        float, Meta(ge=1, le=300, description="A worker that is silent for this long loses its partitions.")
    ] = 15.0
    request_timeout_s: Annotated[
        float, Meta(ge=2, le=300, description="A broker that takes longer to answer is given up for another.")
    ] = 5.0
    tls: Annotated[bool, Meta(description="Encrypt, and verify the brokers. Any `tls_` file turns it on.")] = False
    tls_ca_file: Annotated[str, Meta(description="PEM authorities to trust, instead of the system's.")] = ""
    tls_certificate_file: Annotated[str, Meta(description="The client's PEM certificate, for mutual TLS.")] = ""
    tls_key_file: Annotated[str, Meta(description="Its unencrypted key, unless the certificate's file holds it.")] = ""
    sasl_mechanism: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"], Meta(description="How to log in.")
    ] = "PLAIN"
    sasl_username: Annotated[str, Meta(description="Who logs in; empty for no SASL.")] = ""
    sasl_password: Annotated[str, Meta(description="Better given as `$AUREOLE_KAFKA_PASSWORD`.")] = ""

    def __post_init__(self) -> None:
        self.servers()
        if self.tls_key_file and not self.tls_certificate_file:
            raise ValueError("tls_key_file needs tls_certificate_file")

    def __repr__(self) -> str:
        """Without the password."""
        shown = (f"{name}={getattr(self, name)!r}" for name in self.__struct_fields__ if name != "sasl_password")
        return f"KafkaSettings({', '.join(shown)})"

    @property
    def request_timeout_ms(self) -> int:
        return int(self.request_timeout_s * 1000)

    def servers(self) -> list[str]:
        """Each broker as `host:port`."""
        servers = []
        for text in self.brokers.split(","):
            address = _ADDRESS.fullmatch(text.strip())
            if not address or not 0 < (port := int(address[2] or _DEFAULT_PORT)) < 65536:
                raise ValueError("write the brokers as HOST:PORT, separated by commas")
            servers.append(f"{address[1]}:{port}")
        return servers
