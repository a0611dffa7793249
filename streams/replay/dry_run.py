"""Which verdicts a replay would change. The database is only read."""

from collections.abc import Callable, Iterator
from datetime import datetime

from msgspec import Struct

from processors.results import Reason, Result, Verdict
from streams.errors import BadInput
from streams.kafka.layout import size_of
from streams.kafka.reading import Extent
from streams.monitor.monitor import Monitor
from streams.monitor.rehearsal import changed_verdicts
from streams.replay.batches import judged_batches
from streams.replay.scope import Scope
from streams.store.database import Store


class Change(Struct):
    instrument: str
    kind: str
    time: datetime
    wavelength_nm: float | None
    stored_verdict: Verdict | None  # None where nothing is stored
    verdict: Verdict
    reasons_added: list[Reason]
    reasons_removed: list[Reason]


def rehearse(
    scratch: Monitor,
    scope: Scope,
    extent: Extent,
    processes: int,
    complain: Callable[[BadInput], None],
    advance: Callable[[float], None],
) -> int:
    """Judge the scope into a scratch database. Gives the number of messages."""
    messages = 0
    for batch in judged_batches(scratch.settings, scope, extent, processes):
        messages += batch.save(scratch, "dry run", complain)
        advance(1 - size_of(batch.left) / size_of(extent.spans))
    return messages


def changes(scratch: Monitor, store: Store) -> Iterator[Change]:
    """By instrument and time. A day is reviewed whole, so a verdict just outside the scope can change too."""
    for old, new in changed_verdicts(store, scratch.store, scratch.settings.rules):
        yield _change(old, new)


def _change(old: Result | None, new: Result) -> Change:
    before = old.reasons if old else []
    return Change(
        instrument=new.instrument,
        kind=new.kind,
        time=new.time,
        wavelength_nm=new.wavelength_nm,
        stored_verdict=old.verdict if old else None,
        verdict=new.verdict,
        reasons_added=[reason for reason in new.reasons if reason not in before],
        reasons_removed=[reason for reason in before if reason not in new.reasons],
    )
