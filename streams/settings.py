"""Everything that the settings file can set."""

from typing import Annotated

from msgspec import Meta, Struct

from processors.rules import RuleBook
from processors.section import Section
from streams.access.settings import AccessSettings
from streams.feeds.settings import FeedSettings
from streams.kafka.settings import KafkaSettings
from streams.metrics.settings import AlertSettings, MetricsSettings
from streams.notices.settings import NoticeSettings


class StoreSettings(Section, frozen=True):
    database: Annotated[str, Meta(min_length=1, description="An SQLite file, or a `postgresql://` URL.")] = "aureole.db"
    future_tolerance_h: Annotated[
        float, Meta(ge=0, le=1e6, description="A measurement dated further ahead than this is refused.")
    ] = 24.0
    retention_days: Annotated[
        Annotated[int, Meta(ge=1)] | None,
        Meta(
            description="Measurements, checkpoints and dead letters older than this are deleted. "
            "Drift, counts and faults stay."
        ),
    ] = None


class ServerSettings(Section, frozen=True):
    host: Annotated[str, Meta(description="The address that the page and `/metrics` bind.")] = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535, description="Their port.")] = 8080


class Settings(Struct, frozen=True):
    rules: RuleBook = RuleBook()
    store: StoreSettings = StoreSettings()
    server: ServerSettings = ServerSettings()
    access: AccessSettings = AccessSettings()
    kafka: KafkaSettings = KafkaSettings()
    feeds: FeedSettings = FeedSettings()
    metrics: MetricsSettings = MetricsSettings()
    alerts: AlertSettings = AlertSettings()
    notices: NoticeSettings = NoticeSettings()
