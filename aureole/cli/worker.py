"""`aureole worker`."""

from typing import Annotated

from typer import Option

from aureole.cli import options
from aureole.cli.signals import stop_on_signals
from aureole.cli.terminal import say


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

    from aureole.settings import load_settings, rule_flags
    from streams.kafka.lag import check_group
    from streams.kafka.topics import Topics, ensure_topics
    from streams.kafka.worker import work
    from streams.monitor.monitor import Monitor
    from streams.store.database import Store

    flags = {"store": {"database": database}, "kafka": {"brokers": brokers}}
    settings = load_settings(settings_file, **flags, **rule_flags(profile, retrieve))
    ensure_topics(settings.kafka, Topics.of(settings.kafka))
    check_group(settings.kafka)
    with Store(settings.store.database) as store:
        if demo:
            from streams.simulator.demo import prepare_demo

            settings = prepare_demo(store, settings)
        work(Monitor(store, settings, publishes=True), stop, say)
