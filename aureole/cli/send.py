"""`aureole send`."""

from threading import Event
from typing import Annotated

from typer import BadParameter, Option

from aureole.cli import options
from aureole.cli.signals import stop_on_signals
from aureole.cli.terminal import Complaints, given_or_piped, progress, say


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
