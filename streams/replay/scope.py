"""Which records a replay takes."""

from datetime import datetime

from msgspec import Struct

from streams.codec import Received
from streams.errors import BadInput, SettingsError
from streams.kafka.reading import Extent, present_extent
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics


class Scope(Struct, frozen=True, kw_only=True):
    """What is left empty selects all. Ranges include their start and exclude their end."""

    since: datetime | None = None  # measurement time
    until: datetime | None = None
    instruments: frozenset[str] = frozenset()
    topics: frozenset[str] = frozenset()  # with or without the prefix
    partitions: frozenset[int] = frozenset()
    from_offset: int = 0
    until_offset: int | None = None

    def __post_init__(self) -> None:
        if self.since and self.until and self.since >= self.until:
            raise SettingsError("--until must be later than --since")
        if self.until_offset is not None and self.from_offset >= self.until_offset:
            raise SettingsError("--until-offset must be above --from-offset")

    @property
    def takes_every_message(self) -> bool:
        """Within its partitions and offsets."""
        return not (self.since or self.until or self.instruments)

    def extent(self, settings: KafkaSettings) -> Extent:
        """Up to the topics' present ends: what comes later is the workers'."""
        inputs = Topics.of(settings).inputs
        topics = {name if name in inputs else f"{settings.prefix}.{name}": name for name in self.topics}
        for name in topics.keys() - set(inputs):
            raise SettingsError(f"{topics[name]} is no input topic; choose from {', '.join(inputs)}")
        ids, spans = present_extent(settings, topics or inputs)
        last = max(one.partition for one in spans)
        if self.partitions and max(self.partitions) > last:
            raise SettingsError(f"there is no partition {max(self.partitions)}; choose from 0 to {last}")
        chosen = {
            one: range(max(span.start, self.from_offset), min(span.stop, self.until_offset or span.stop))
            for one, span in spans.items()
            if not self.partitions or one.partition in self.partitions
        }
        return Extent(ids, chosen)

    def takes(self, item: Received | BadInput, key: bytes | None) -> bool:
        if isinstance(item, BadInput):  # it has no time, and only its key tells the instrument
            return not (self.since or self.until) and self._follows((key or b"").decode(errors="replace"))
        time = item.message.time
        in_range = (not self.since or time >= self.since) and (not self.until or time < self.until)
        return in_range and self._follows(item.message.instrument)

    def _follows(self, instrument: str) -> bool:
        return not self.instruments or instrument in self.instruments
