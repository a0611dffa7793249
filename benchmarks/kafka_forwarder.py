"""The yardstick of `kafka_throughput`: a plain Faust agent that only forwards, with the worker's guarantee.

It acknowledges a record when the cluster has its copy, but goes on to the next without waiting for that.
"""

import sys
from asyncio import Future
from functools import partial
from pathlib import Path
from typing import Any, cast

import faust
from faust.types import EventT, StreamT
from mode import CrashingSupervisor

from aureole.settings import load_settings
from streams.kafka.application import MAX_BATCH
from streams.kafka.topics import Topics


def _acknowledge(event: EventT[Any], delivery: Future[Any]) -> None:
    delivery.result()
    event.ack()


def forward(settings_file: Path) -> None:
    kafka = load_settings(settings_file).kafka
    topics = Topics.of(kafka)
    app = faust.App(
        kafka.group,
        broker=f"kafka://{kafka.brokers}",
        broker_commit_interval=0.5,
        broker_max_poll_records=MAX_BATCH,
        producer_acks=-1,
        producer_compression_type="zstd",
        producer_linger=0.02,
        producer_max_batch_size=256_000,
        key_serializer="raw",
        value_serializer="raw",
        agent_supervisor=CrashingSupervisor,
        stream_buffer_maxsize=1_000_000,  # a full buffer would put Faust's fetcher to sleep
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        datadir=settings_file.parent / "faust",
    )

    async def forwarder(stream: StreamT[Any]) -> None:
        async for event in cast(faust.Stream[Any], stream).noack().events():
            record = event.message
            delivery = await app.producer.send(topics.results, record.key, record.value, None, None, None)
            cast(Future[Any], delivery).add_done_callback(partial(_acknowledge, event))

    app.agent(app.topic(*topics.inputs))(forwarder)
    faust.Worker(app, loglevel="warning").execute_from_commandline()


if __name__ == "__main__":
    forward(Path(sys.argv[1]))
