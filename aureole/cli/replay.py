"""`aureole replay`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Exit, Option

from aureole.cli import options
from aureole.cli.dry_run import logged_progress, tried
from aureole.cli.terminal import Complaints, moment, say

if TYPE_CHECKING:
    from streams.kafka.reading import Extent
    from streams.monitor.monitor import Monitor
    from streams.replay.scope import Scope
    from streams.settings import Settings


def replay(
    since: options.Since = None,
    until: options.Until = None,
    instruments: options.Instruments = None,
    topics: Annotated[
        list[str] | None,
        Option("--topic", metavar="NAME", help="Only this input topic, such as sky-scans; may be repeated."),
    ] = None,
    partitions: Annotated[
        list[int] | None, Option("--partition", metavar="N", min=0, help="Only this partition; may be repeated.")
    ] = None,
    from_offset: Annotated[int, Option(metavar="N", min=0, help="From this offset of each partition on.")] = 0,
    until_offset: Annotated[
        int | None, Option(metavar="N", min=1, help="Before this offset of each partition.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print what would change; store nothing.")] = False,
    jsonl: Annotated[bool, Option("--jsonl", help="Print a dry run as JSON lines, for programs.")] = False,
    restart: Annotated[bool, Option("--restart", help="Do not resume an interrupted replay.")] = False,
    abandon: Annotated[
        bool, Option("--abandon", help="Read nothing: give up interrupted replays, and diagnose what they stored.")
    ] = False,
    profile: options.Profile = None,
    retrieve: options.Retrieve = False,
    database: options.Database = None,
    brokers: options.Brokers = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Read the input topics into the database, for a backfill or a rebuild. Repeat the command to resume it."""
    if jsonl and not dry_run:
        raise BadParameter("only --dry-run prints results", param_hint="--jsonl")
    if abandon and dry_run:
        raise BadParameter("it changes the database, so it is no dry run", param_hint="--abandon")

    from aureole.settings import load_settings, rule_flags
    from streams.replay.scope import Scope

    flags = {"store": {"database": database}, "kafka": {"brokers": brokers}}
    settings = load_settings(settings_file, **flags, **rule_flags(profile, retrieve))
    if abandon:
        _abandon(settings)
        return
    scope = Scope(
        since=moment(since, "--since"),
        until=moment(until, "--until"),
        instruments=frozenset(instruments or ()),
        topics=frozenset(topics or ()),
        partitions=frozenset(partitions or ()),
        from_offset=from_offset,
        until_offset=until_offset,
    )
    extent = scope.extent(settings.kafka)
    with Complaints() as complain:
        if dry_run:
            _try(settings, scope, extent, jsonl, complain)
        else:
            _replay(settings, scope, extent, restart, complain)


def _replay(settings: "Settings", scope: "Scope", extent: "Extent", restart: bool, complain: Complaints) -> None:
    from streams.replay.replay import Replay

    with _monitor(settings, create=True) as monitor:
        job = Replay(monitor, scope, extent, restart=restart)
        if job.resumes:
            say(f"Resuming after {job.replayed:,} messages; --restart begins anew.")
        try:
            with logged_progress("Replaying") as advance:
                job.read(complain, advance)
            with logged_progress("Evaluating") as advance:
                job.diagnose(advance)
        except KeyboardInterrupt:
            say("Interrupted. The same command resumes; until it ends, the replayed days are not evaluated.")
            raise Exit(130) from None
        say(f"Replayed {job.replayed:,} messages into {monitor.store.name}.")


def _abandon(settings: "Settings") -> None:
    from streams.replay.replay import abandon_replays

    with _monitor(settings, create=False) as monitor, logged_progress("Evaluating") as advance:
        days = abandon_replays(monitor, advance)
    say(f"No replay is unfinished now; {days:,} days that were held are evaluated.")


def _try(settings: "Settings", scope: "Scope", extent: "Extent", jsonl: bool, complain: Complaints) -> None:
    from streams.replay.replay import Replay

    with tried(settings, jsonl) as monitor, logged_progress("Replaying") as advance:
        job = Replay(monitor, scope, extent, restart=True)
        job.read(complain, advance)
        monitor.release()
        say(f"Read {job.replayed:,} messages.")


@contextmanager
def _monitor(settings: "Settings", *, create: bool) -> Iterator["Monitor"]:
    from streams.monitor.monitor import Monitor
    from streams.monitor.stored_rules import with_stored_rules
    from streams.pool import core_count
    from streams.store.database import Store

    with (
        Store(settings.store.database, create=create) as store,
        Monitor(store, with_stored_rules(settings, store), publishes=True, processes=core_count()) as monitor,
    ):
        yield monitor
