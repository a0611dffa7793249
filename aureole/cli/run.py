"""`aureole run`: the whole monitor in one process."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from aureole.cli import options
from aureole.cli.signals import stop_on_signals
from aureole.cli.terminal import Complaints, progress, say

if TYPE_CHECKING:
    from socket import socket

    from streams.codec import Batch
    from streams.monitor.monitor import Monitor
    from streams.settings import Settings


def run(
    files: options.OptionalFiles = None,
    demo: Annotated[
        bool, Option("--demo", help="A simulated network, in a scratch database unless --database names one.")
    ] = False,
    watch: Annotated[bool, Option("--watch", help="Keep reading as files appear and grow.")] = False,
    aeronet: Annotated[
        list[str] | None, Option(metavar="SITE", help="Poll AERONET's service for this site; may be repeated.")
    ] = None,
    once: Annotated[bool, Option("--once", help="Store and diagnose the input, then exit, with no server.")] = False,
    profile: options.Profile = None,
    retrieve: options.Retrieve = False,
    database: options.Database = None,
    host: options.Host = None,
    port: options.Port = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Monitor files or the demo with no broker: the store, the page and /metrics."""
    if demo and (files or watch or aeronet):
        raise BadParameter("the simulated network is never mixed with real input", param_hint="--demo")
    if once and (watch or aeronet):
        raise BadParameter("--watch and --aeronet never end", param_hint="--once")
    if (once or watch) and not (files or demo):
        raise BadParameter("name a file or a folder", param_hint="FILE...")

    from aureole.settings import load_settings, rule_flags
    from dashboards.page.server import listen
    from streams.feeds.live import feed
    from streams.simulator.demo import demo_feed

    with Complaints() as complain, ExitStack() as stack:
        if demo and database is None:
            database = str(Path(stack.enter_context(TemporaryDirectory(prefix="aureole-demo-")), "demo.db"))
        flags = rule_flags(profile, retrieve)
        settings = load_settings(
            settings_file, store={"database": database}, server={"host": host, "port": port}, **flags
        )
        listener = None if once else stack.enter_context(listen(settings.server))
        stop = Event() if once else stop_on_signals()
        batches: Iterable[Batch] = ()
        if demo:
            batches = demo_feed(stop, live=not once)
        elif files or aeronet:
            advance = stack.enter_context(progress("Reading", quiet=not once))
            sites = aeronet or ()
            batches = feed(
                files or (), watch=watch, aeronet_sites=sites, settings=settings.feeds, stop=stop, on_progress=advance
            )
        monitor = stack.enter_context(_monitor(settings, demo))
        if listener:
            _serve(monitor, batches, listener, stop, complain)
        else:
            monitor.digest(batches, complain)
            _report(monitor)


@contextmanager
def _monitor(settings: "Settings", demo: bool) -> Iterator["Monitor"]:
    from streams.monitor.monitor import Monitor
    from streams.monitor.retriever import retrieving
    from streams.simulator.demo import prepare_demo
    from streams.store.database import Store

    with Store(settings.store.database) as store:
        if demo:
            settings = prepare_demo(store, settings)
        monitor = Monitor(store, settings)
        monitor.adopt_settings()
        with retrieving(settings):
            yield monitor


def _serve(
    monitor: "Monitor", batches: Iterable["Batch"], listener: "socket", stop: Event, complain: Complaints
) -> None:
    from dashboards.page.app import create_app
    from dashboards.page.server import serving, url_of
    from streams.monitor.running import Driver

    with serving(create_app(monitor.store, monitor.settings), listener):
        say(f"Serving {monitor.store.name} at {url_of(listener)}")
        driver = Driver(monitor, stop, say)
        driver.ingest(batches, complain)
        driver.catch_up()
        if not stop.is_set():
            _report(monitor)
            say("All input is read. Still serving; Ctrl-C ends it.")
        driver.idle()


def _report(monitor: "Monitor") -> None:
    from streams.store import queries

    known = queries.instruments(monitor.store)
    measured = sum(one.tally.count() for one in known)
    faults = len(queries.episodes(monitor.store, only_open=True))
    counts = f"instruments {len(known):,}, measurements {measured:,}, open faults {faults:,}"
    say(f"Stored in {monitor.store.name}: {counts}.")
