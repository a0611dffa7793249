"""Everything that the settings file can set."""

from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import replace

from processors.rules import RuleBook, Rules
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
    file: str | None = None  # the settings file's full path, if one was named
    forced: dict[str, dict[str, Any]] = {}  # what `--profile` and `--retrieve` set in `rules`, by table and key

    def forced_on(self, book: RuleBook) -> RuleBook:
        """Other rules, such as a database's last, with this call's `--profile` and `--retrieve` applied."""

        def with_flags(rules: Rules) -> Rules:
            return replace(rules, **{name: replace(getattr(rules, name), **keys) for name, keys in self.forced.items()})

        return RuleBook(with_flags(book.network), {name: with_flags(own) for name, own in book.instruments.items()})
