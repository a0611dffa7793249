"""Publishes through Faust's producer, and returns only when the cluster has every record."""

import asyncio
import zlib
from collections.abc import Sequence

from aiokafka.errors import KafkaError, MessageSizeTooLargeError
from faust.exceptions import ProducerSendError
from faust.types import AppT

from streams.errors import BadInput
from streams.kafka.failures import RETRY_S, Outage, failed_request
from streams.kafka.records import EXCERPT_BYTES, Outgoing, dead_letter
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics

_UNPUBLISHED = "this is stored, but too large to publish: raise the topic's max.message.bytes"


class Publisher:
    def __init__(self, app: AppT, settings: KafkaSettings) -> None:
        self._app, self._settings, self._outage = app, settings, Outage("Publishing")
        self._dead_letter = Topics.of(settings).dead_letter
        self._turn = asyncio.Lock()  # or a record that is tried alone could join another caller's batch

    async def publish(self, records: Sequence[Outgoing]) -> None:
        """Waits out an outage. A record too large for its topic leaves its beginning as a dead letter."""
        async with self._turn:
            await self._publish(records)

    async def _publish(self, records: Sequence[Outgoing]) -> None:
        while failed := await self._attempt(records):
            records = []
            for record, error in failed:
                if isinstance(error, MessageSizeTooLargeError):
                    # Alone first, as the broker refuses a whole batch for one record.
                    again = await self._attempt([record])
                    records += [self._cut(one) if isinstance(why, type(error)) else one for one, why in again]
                else:
                    self._outage.began(failed_request(self._settings, error))
                    records.append(record)
            await asyncio.sleep(RETRY_S if records else 0)
        self._outage.ended()

    async def _attempt(self, records: Sequence[Outgoing]) -> list[tuple[Outgoing, BaseException]]:
        send, queued = self._app.producer.send, []
        failed: list[tuple[Outgoing, BaseException]] = []
        for place, record in enumerate(records):
            try:
                # Awaiting the call only queues the record.
                queued.append((record, await send(record.topic, record.key, record.value, None, None, record.headers)))
            except ProducerSendError as error:
                cause = error.__cause__ or error
                if not isinstance(cause, MessageSizeTooLargeError):
                    failed += [(one, cause) for one in records[place:]]  # each would wait as long again
                    break
                failed.append((record, cause))
        for record, delivery in queued:
            try:
                await delivery
            except KafkaError as error:
                failed.append((record, error))
        return failed

    def _cut(self, record: Outgoing) -> Outgoing:
        if record.topic == self._dead_letter:
            return Outgoing(record.topic, record.key, (record.value or b"")[:EXCERPT_BYTES], record.headers)
        bad = BadInput(f"{record.topic}#{zlib.crc32(record.value or b''):08x}", _UNPUBLISHED)
        return dead_letter(self._dead_letter, bad, record.key, record.value, EXCERPT_BYTES)
