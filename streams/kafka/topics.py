"""The topics: their names, and which kind goes where."""

from collections.abc import Iterator

from processors.kinds import KINDS
from streams.kafka.settings import KafkaSettings

MAX_RECORD_BYTES = 2_000_000  # room for the largest message with a dead letter's headers


class Topics:
    """Iterates over all the names. Every record is keyed by its instrument."""

    def __init__(self, prefix: str) -> None:
        self._by_kind = {tag: f"{prefix}.{kind.topic}" for tag, kind in KINDS.items()}
        self.inputs = tuple(dict.fromkeys(self._by_kind.values()))
        self.results = f"{prefix}.results"
        self.faults = f"{prefix}.faults"
        self.dead_letter = f"{prefix}.dead-letter"
        self.outputs = (self.results, self.faults, self.dead_letter)

    @classmethod
    def of(cls, settings: KafkaSettings) -> "Topics":
        return cls(settings.prefix)

    def __iter__(self) -> Iterator[str]:
        return iter(self.inputs + self.outputs)

    def for_kind(self, kind: str) -> str:
        return self._by_kind[kind]
