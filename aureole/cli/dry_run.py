"""What `run --dry-run` and `replay --dry-run` print."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from aureole.cli.terminal import print_jsonl, printable, progress, say

if TYPE_CHECKING:
    from processors.health.model import Episode
    from processors.results import Reason
    from streams.monitor.dry_run import Change, Trial
    from streams.monitor.monitor import Monitor
    from streams.settings import Settings

_LOG_EVERY_S = 10.0


@contextmanager
def tried(settings: "Settings", jsonl: bool) -> Iterator["Monitor"]:
    """A monitor on a copy of the database. When the block ends, it prints what the copy has come to differ in."""
    from streams.monitor.dry_run import trial
    from streams.monitor.stored_rules import with_stored_rules
    from streams.pool import core_count
    from streams.store.database import Store

    with (
        Store(settings.store.database, create=False, migrate=False) as store,
        trial(store, with_stored_rules(settings, store), core_count()) as copy,
    ):
        yield copy.monitor
        with logged_progress("Evaluating") as advance:
            copy.monitor.finish(advance)
        _report(copy, jsonl)


def _report(trial: "Trial", jsonl: bool) -> None:
    moves: Counter[str] = Counter()
    other_values = 0
    for change in trial.changed_results():
        if change.verdict == change.stored_verdict:
            other_values += 1
            continue
        moves[_move(change)] += 1
        if jsonl:
            print_jsonl([change])
        else:
            print(_described(change))
    tally = "".join(f"; {move}: {count:,}" for move, count in moves.most_common())
    say(f"Nothing was stored. Verdicts that would change: {moves.total():,}{tally}.")
    say(f"Results that would keep their verdict and change otherwise: {other_values:,}.")
    for outcome, episodes in zip(("appear", "go"), trial.changed_faults(), strict=True):
        for episode in episodes:
            say(printable(f"A fault that would {outcome}: {_fault(episode)}."))


def _fault(episode: "Episode") -> str:
    end = f"to {episode.cleared_at:%Y-%m-%d}" if episode.cleared_at else "and still open"
    name = f"{episode.fault} ({episode.part})" if episode.part else episode.fault
    return f"{name} of {episode.instrument} at {episode.site}, from {episode.raised_at:%Y-%m-%d} {end}"


@contextmanager
def logged_progress(title: str) -> Iterator[Callable[[float], None]]:
    """This can take hours, so a log gets a line now and then where a terminal gets a bar."""
    due = time.monotonic() + _LOG_EVERY_S

    def log(share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            say(f"{title}: {share:.0%}")
            due = time.monotonic() + _LOG_EVERY_S

    with progress(title) as advance:
        yield advance if sys.stderr.isatty() else log


def _move(change: "Change") -> str:
    return f"{change.stored_verdict or 'not stored'} -> {change.verdict or 'withdrawn'}"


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
