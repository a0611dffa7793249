"""The monitor on Kafka: `send`, `worker` and `serve`."""

from functools import partial
from threading import Event
from typing import Annotated

from typer import BadParameter, Option

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, progress, say, stop_on_signals


def send(
    files: options.OptionalFiles = None,
    demo: Annotated[bool, Option("--demo", help="A simulated network: its last month, then live.")] = False,
    watch: Annotated[bool, Option("--watch", help="Keep reading as files appear and grow.")] = False,
    aeronet: Annotated[
        list[str] | None, Option(metavar="SITE", help="Poll AERONET's service for this site; may be repeated.")
    ] = None,
    brokers: options.Brokers = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Send measurements to Kafka, creating the topics if need be."""
    if demo and (files or watch or aeronet):
        raise BadParameter("the simulated network is never mixed with real input", param_hint="--demo")
    if watch and not files:
        raise BadParameter("name a file or a folder", param_hint="FILE...")
    paths = (files or []) if demo or aeronet else given_or_piped(files)

    from aureole.settings import load_settings
    from streams.feeds.live import feed
    from streams.feeds.seen import SentFiles
    from streams.kafka.sending import sending

    settings = load_settings(settings_file, kafka={"brokers": brokers})
    endless = demo or watch or bool(aeronet)
    stop = stop_on_signals() if endless else Event()
    with (
        Complaints() as complain,
        sending(settings.kafka, stop, endless=endless) as sender,
    ):
        with progress("Sending", quiet=endless) as advance:
            if demo:
                from streams.simulator.demo import demo_feed

                batches = demo_feed(stop)
            else:
                # By the topics' identities, so that new topics or another cluster get every file again.
                memory = SentFiles(" ".join(sender.input_ids.values())) if watch else None
                batches = feed(
                    paths,
                    watch=watch,
                    aeronet_sites=aeronet or (),
                    settings=settings.feeds,
                    stop=stop,
                    on_progress=advance,
                    memory=memory,
                )
            sender.send_all(batches, complain)
        say(f"Sent {sender.sent:,} messages to {settings.kafka.brokers}.")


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
    from streams.monitor.stored_rules import with_stored_rules
    from streams.pool import core_count
    from streams.store.database import Store

    flags = {"store": {"database": database}, "kafka": {"brokers": brokers}}
    settings = load_settings(settings_file, **flags, **rule_flags(profile, retrieve))
    topics = ensure_topics(settings.kafka, needed=Topics.of(settings.kafka).outputs)
    with Store(settings.store.database) as store:
        settings = with_stored_rules(settings, store)
        if demo:
            from streams.simulator.demo import prepare_demo

            settings = prepare_demo(store, settings)
        with Monitor(store, settings, publishes=True, processes=core_count()) as monitor:
            work(monitor, identities(topics), stop)


def serve(
    database: options.Database = None,
    brokers: options.Brokers = None,
    host: options.Host = None,
    port: options.Port = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Serve the page, the JSON routes and /metrics from the workers' database, and send the notices."""
    from aureole.settings import load_settings
    from dashboards.page.app import create_app
    from dashboards.page.server import listen, serving, url_of
    from streams.kafka.lag import consumer_lag
    from streams.monitor.stored_rules import with_stored_rules
    from streams.notices.notifier import notifying
    from streams.store.database import Store

    settings = load_settings(
        settings_file, store={"database": database}, kafka={"brokers": brokers}, server={"host": host, "port": port}
    )
    lag = partial(consumer_lag, settings.kafka)
    with listen(settings.server) as listener, Store(settings.store.database) as store:
        settings = with_stored_rules(settings, store)
        stop = stop_on_signals()
        with serving(create_app(store, settings, lag), listener), notifying(store, settings):
            say(f"Serving {store.name} at {url_of(listener)}")
            stop.wait()
