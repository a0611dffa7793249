"""`aureole run`: the whole monitor in one process."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import BadParameter, Option

from aureole.cli import options
from aureole.cli.terminal import Complaints, progress, say, stop_on_signals

if TYPE_CHECKING:
    from streams.codec import Batch
    from streams.monitor.monitor import Monitor
    from streams.settings import Settings
    from streams.store.database import Store


def run(
    files: options.OptionalFiles = None,
    demo: Annotated[
        bool, Option("--demo", help="A simulated network, in a scratch database unless --database names one.")
    ] = False,
    watch: Annotated[bool, Option("--watch", help="Keep reading as files appear and grow.")] = False,
    aeronet: Annotated[
        list[str] | None, Option(metavar="SITE", help="Poll AERONET's service for this site; may be repeated.")
    ] = None,
    once: Annotated[bool, Option("--once", help="Store the input, bring all results up to date, and exit.")] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print what these settings and files would change; store nothing.")
    ] = False,
    jsonl: Annotated[bool, Option("--jsonl", help="Print a dry run as JSON lines, for programs.")] = False,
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
    if (once or dry_run) and (watch or aeronet):
        raise BadParameter("--watch and --aeronet never end", param_hint="--once" if once else "--dry-run")
    if jsonl and not dry_run:
        raise BadParameter("only --dry-run prints results", param_hint="--jsonl")
    if demo and dry_run:
        raise BadParameter("it needs a database to compare with", param_hint="--dry-run")
    if watch and not files:
        raise BadParameter("name a file or a folder", param_hint="FILE...")

    from aureole.settings import load_settings, rule_flags

    with Complaints() as complain, ExitStack() as stack:
        if demo and database is None:
            database = str(Path(stack.enter_context(TemporaryDirectory(prefix="aureole-demo-")), "demo.db"))
        flags = rule_flags(profile, retrieve)
        settings = load_settings(
            settings_file, store={"database": database}, server={"host": host, "port": port}, **flags
        )
        source = _Input(files or [], watch, aeronet or [], demo)
        if dry_run:
            _try(source, settings, complain, jsonl)
        elif once:
            _store_once(source, settings, complain)
        else:
            _serve(source, settings, complain)


class _Input(NamedTuple):
    files: list[Path]
    watch: bool
    aeronet_sites: list[str]
    demo: bool

    def batches(
        self, monitor: "Monitor", stop: Event, advance: Callable[[float], None], live: bool
    ) -> Iterable["Batch"]:
        from streams.feeds.live import feed
        from streams.store.files import FileMemory

        if self.demo:
            from streams.simulator.demo import demo_feed

            return demo_feed(stop, live=live)
        if not self.files and not self.aeronet_sites:
            return ()
        return feed(
            self.files,
            watch=self.watch,
            aeronet_sites=self.aeronet_sites,
            settings=monitor.settings.feeds,
            stop=stop,
            on_progress=advance,
            memory=FileMemory(monitor.store),
        )


def _try(source: _Input, settings: "Settings", complain: Complaints, jsonl: bool) -> None:
    from aureole.cli.dry_run import tried

    with tried(settings, jsonl) as monitor:
        _ingest(source, monitor, complain)


def _store_once(source: _Input, settings: "Settings", complain: Complaints) -> None:
    with _monitor(settings, source.demo, create=source.demo or bool(source.files)) as monitor:
        report = _reporter(monitor.store)
        _ingest(source, monitor, complain)
        with progress("Evaluating") as advance:
            monitor.finish(advance)
        report()


def _ingest(source: _Input, monitor: "Monitor", complain: Complaints) -> None:
    with progress("Reading") as advance:
        for batch in source.batches(monitor, Event(), advance, live=False):
            for bad in monitor.ingest(batch).refused:
                complain(bad)


def _serve(source: _Input, settings: "Settings", complain: Complaints) -> None:
    from dashboards.page.app import create_app
    from dashboards.page.server import listen, serving, url_of
    from streams.monitor.running import Driver
    from streams.notices.notifier import notifying

    stop = stop_on_signals()
    with (
        listen(settings.server) as listener,
        _monitor(settings, source.demo) as monitor,
        notifying(monitor.store, monitor.settings),
        serving(create_app(monitor.store, monitor.settings), listener),
    ):
        report, driver = _reporter(monitor.store), Driver(monitor, stop, say)
        say(f"Serving {monitor.store.name} at {url_of(listener)}")
        with progress("Reading", quiet=source.watch or not source.files) as advance:
            driver.ingest(source.batches(monitor, stop, advance, live=True), complain)
        with progress("Evaluating") as advance:
            driver.finish(advance)
        if not stop.is_set():
            report()
            say("All input is read. Still serving; Ctrl-C ends it.")
        driver.idle()


@contextmanager
def _monitor(settings: "Settings", demo: bool, *, create: bool = True) -> Iterator["Monitor"]:
    from msgspec.structs import replace

    from streams.monitor.monitor import Monitor
    from streams.monitor.stored_rules import with_stored_rules
    from streams.notices.settings import NoticeSettings
    from streams.pool import core_count
    from streams.store.database import Store

    with Store(settings.store.database, create=create) as store:
        settings = with_stored_rules(settings, store)
        if demo:
            from streams.simulator.demo import prepare_demo

            settings = replace(prepare_demo(store, settings), notices=NoticeSettings())  # it mails nobody
        with Monitor(store, settings, processes=core_count()) as monitor:
            yield monitor


def _reporter(store: "Store") -> Callable[[], None]:
    """Returns a function that says what the database holds, and what has been set aside since this call."""
    from streams.store import counters, queries

    before = counters.pipeline_counts(store)

    def report() -> None:
        now = counters.pipeline_counts(store)
        if conflicts := now.conflicts - before.conflicts:
            say(f"Measurements with differing copies: {conflicts:,}. The higher AERONET level holds, else the later.")
        if left_out := now.already_pruned - before.already_pruned:
            say(f"Messages left out, since their days are pruned: {left_out:,}.")
        known = queries.instruments(store, with_sky_map=False)
        measured = sum(one.tally.count() for one in known)
        faults = len(queries.episodes(store, only_open=True))
        counts = f"instruments {len(known):,}, measurements {measured:,}, open faults {faults:,}"
        say(f"Stored in {store.name}: {counts}.")

    return report
