"""`aureole replay`."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Exit, Option

from aureole.cli import options
from aureole.cli.terminal import Complaints, moment, print_jsonl, printable, progress, say

if TYPE_CHECKING:
    from processors.results import Reason
    from streams.kafka.reading import Extent
    from streams.replay.dry_run import Change
    from streams.replay.scope import Scope
    from streams.settings import Settings

_LOG_EVERY_S = 10.0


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
    dry_run: Annotated[bool, Option("--dry-run", help="Print the verdicts that would change; store nothing.")] = False,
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
    """Run the input topics through today's rules again. Repeat the command to resume it."""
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
            _rehearse(settings, scope, extent, jsonl, complain)
        else:
            _replay(settings, scope, extent, restart, complain)


def _replay(settings: "Settings", scope: "Scope", extent: "Extent", restart: bool, complain: Complaints) -> None:
    from streams.cores import core_count
    from streams.monitor.monitor import Monitor
    from streams.replay.replay import Replay
    from streams.store.database import Store

    with Store(settings.store.database) as store:
        job = Replay(Monitor(store, settings, publishes=True), scope, extent, restart=restart, processes=core_count())
        if job.resumes:
            say(f"Resuming after {job.replayed:,} messages; --restart begins anew.")
        try:
            with _progress("Replaying") as advance:
                job.read(complain, advance)
            with _progress("Diagnosing") as advance:
                job.diagnose(advance)
        except KeyboardInterrupt:
            say("Interrupted. The same command resumes; until it ends, the replayed days are not diagnosed.")
            raise Exit(130) from None
        say(f"Replayed {job.replayed:,} messages into {store.name}.")


def _abandon(settings: "Settings") -> None:
    from streams.cores import core_count
    from streams.monitor.monitor import Monitor
    from streams.replay.replay import abandon_replays
    from streams.store.database import Store

    with Store(settings.store.database, create=False) as store, _progress("Diagnosing") as advance:
        days = abandon_replays(Monitor(store, settings, publishes=True), core_count(), advance)
    say(f"No replay is unfinished now; {days:,} days that were held are diagnosed.")


def _rehearse(settings: "Settings", scope: "Scope", extent: "Extent", jsonl: bool, complain: Complaints) -> None:
    from streams.cores import core_count
    from streams.monitor.monitor import scratch_monitor
    from streams.replay.dry_run import changes, rehearse
    from streams.store.database import Store

    moves: Counter[str] = Counter()
    with Store(settings.store.database, create=False) as store, scratch_monitor(settings) as scratch:
        with _progress("Judging") as advance:
            judged = rehearse(scratch, scope, extent, core_count(), complain, advance)
        for change in changes(scratch, store):
            moves[_move(change)] += 1
            if jsonl:
                print_jsonl([change])
            else:
                print(_described(change))
    tally = "".join(f"; {move}: {count:,}" for move, count in moves.most_common())
    say(f"Judged {judged:,} messages and stored nothing. Verdicts that would change: {moves.total():,}{tally}.")


@contextmanager
def _progress(title: str) -> Iterator[Callable[[float], None]]:
    """A replay can take hours, so a log gets a line now and then where a terminal gets a bar."""
    due = time.monotonic() + _LOG_EVERY_S

    def log(share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            say(f"{title}: {share:.0%}")
            due = time.monotonic() + _LOG_EVERY_S

    with progress(title) as advance:
        yield advance if sys.stderr.isatty() else log


def _move(change: "Change") -> str:
    return f"{change.stored_verdict or 'not stored'} -> {change.verdict}"


def _described(change: "Change") -> str:
    band = f" {change.wavelength_nm:g} nm" if change.wavelength_nm else ""
    why = [f"now {_reason(one)}" for one in change.reasons_added]
    why += [f"no longer {_reason(one)}" for one in change.reasons_removed]
    what = f"{change.instrument} {change.time:%Y-%m-%d %H:%M:%S} {change.kind}{band}"
    return printable("; ".join([f"{what}: {_move(change)}", *why]))


def _reason(reason: "Reason") -> str:
    from processors.kinds import in_words

    figures = [f"{name} {x:g}" for name, x in (("found", reason.value), ("limit", reason.limit)) if x is not None]
    return f"{in_words(reason.code)} ({', '.join([reason.code, *figures])})"
