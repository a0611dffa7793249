"""How to reach the cluster."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class KafkaSettings(Section, frozen=True):
    brokers: Annotated[str, Meta(description="Bootstrap servers, separated by commas.")] = "127.0.0.1:9092"
