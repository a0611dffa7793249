"""`aureole worker`."""

from typing import Annotated

from typer import Option

from aureole.cli import options
from aureole.cli.signals import stop_on_signals


def worker(
    profile: options.Profile = None,
    retrieve: options.Retrieve = False,
    demo: Annotated[bool, Option("--demo", help="With the calibrations and repairs of `send --demo`.")] = False,
    database: options.Database = None,
    brokers: options.Brokers = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Judge, store and diagnose what arrives on Kafka. Several workers share the partitions."""
    stop = stop_on_signals()

    from streams.kafka.environment import hide_from_faust

    hide_from_faust()

    from aureole.settings import load_settings, rule_flags
    from streams.kafka.layout import identities
    from streams.kafka.provision import ensure_topics
    from streams.kafka.topics import Topics
    from streams.kafka.worker import work
    from streams.monitor.monitor import Monitor
    from streams.store.database import Store

    flags = {"store": {"database": database}, "kafka": {"brokers": brokers}}
    settings = load_settings(settings_file, **flags, **rule_flags(profile, retrieve))
    topics = ensure_topics(settings.kafka, needed=Topics.of(settings.kafka).outputs)
    with Store(settings.store.database) as store:
        if demo:
            from streams.simulator.demo import prepare_demo

            settings = prepare_demo(store, settings)
        work(Monitor(store, settings, publishes=True), identities(topics), stop)
