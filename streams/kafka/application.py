"""Sets Faust up, from our settings alone."""

from functools import partial
from typing import Any, cast

import faust
from faust.transport.drivers import aiokafka as driver
from mode import CrashingSupervisor

from streams.kafka.clients import METADATA_MAX_AGE_MS, known_servers, tls_context
from streams.kafka.consumer import FAUST_LOG, CarefulConsumer, Subscription
from streams.kafka.settings import KafkaSettings
from streams.kafka.timeouts import limit_waiting
from streams.kafka.topics import MAX_RECORD_BYTES

MAX_BATCH = 1000  # records; the fetch that fills a batch can take it to twice this
_FETCHES_IN_TRANSIT = 2
_COMMIT_EVERY_S = 0.5
_LONGEST_REBALANCE_S = 75.0


class _Producer(driver.Producer):
    logger = FAUST_LOG

    def _new_producer(self, transactional_id: str | None = None) -> Any:
        producer = super()._new_producer(transactional_id)
        limit_waiting(producer.client, int(self.request_timeout * 1000))
        return producer


def application(settings: KafkaSettings, subscription: Subscription, folder: str) -> faust.App:
    app = faust.App(
        settings.group,
        env={},  # or some 75 variables with no prefix, such as BROKER_URL, would overrule what follows
        broker=[f"kafka://{server}" for server in known_servers(settings)],
        broker_credentials=_credentials(settings),
        broker_client_id="aureole",
        broker_commit_interval=_COMMIT_EVERY_S,
        broker_commit_every=None,
        broker_session_timeout=settings.session_timeout_s,
        broker_heartbeat_interval=min(settings.session_timeout_s / 4, 1.0),
        broker_request_timeout=settings.session_timeout_s + _LONGEST_REBALANCE_S,  # see `limit_waiting`
        broker_max_poll_records=MAX_BATCH,
        consumer_auto_offset_reset="none",  # or records that expire unread would be skipped in silence
        consumer_metadata_max_age_ms=METADATA_MAX_AGE_MS,
        producer_acks=-1,
        producer_compression_type="zstd",
        producer_max_batch_size=256_000,
        producer_max_request_size=MAX_RECORD_BYTES,
        producer_metadata_max_age_ms=METADATA_MAX_AGE_MS,
        producer_request_timeout=settings.request_timeout_s,
        key_serializer="raw",
        value_serializer="raw",
        agent_supervisor=CrashingSupervisor,
        stream_buffer_maxsize=_FETCHES_IN_TRANSIT,
        stream_recovery_delay=0.0,
        table_standby_replicas=0,  # there are no tables, and this picks Kafka's own round-robin assignor
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        datadir=folder,
    )
    cast(Any, app.transport).Consumer = partial(CarefulConsumer, subscription)
    cast(Any, app.producer_transport).Producer = _Producer
    return app


def _credentials(settings: KafkaSettings) -> faust.SASLCredentials | faust.SSLCredentials | None:
    context = tls_context(settings)
    if settings.sasl_username:
        return faust.SASLCredentials(
            username=settings.sasl_username,
            password=settings.sasl_password,
            mechanism=settings.sasl_mechanism,
            ssl_context=context,
        )
    return faust.SSLCredentials(context) if context else None
