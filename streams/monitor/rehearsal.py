"""Which verdicts would change if the measurements of a scratch database were replayed into the real one."""

from collections.abc import Iterator
from datetime import date

from processors.pipeline import chronological
from processors.results import Result
from processors.rules import RuleBook, Rules
from streams.monitor.review import reviewed
from streams.store import copies, locks, results
from streams.store.copies import Position
from streams.store.database import Store
from streams.store.packing import Texts
from streams.store.records import identity, read_message, read_result

_Copies = dict[str, tuple[Position, Texts]]  # by identity


def changed_verdicts(store: Store, scratch: Store, book: RuleBook) -> Iterator[tuple[Result | None, Result]]:
    """The stored result, or None where there is none, and the one that would replace it. Neither store is changed."""
    with scratch.reading() as connection:
        touched = results.days_with_measurements(connection)
    for instrument, day in touched:
        with store.reading() as connection:
            is_pruned = locks.peek(connection, instrument).is_pruned(day)
        if not is_pruned:
            stored, rehearsed = (_copies(one, instrument, day) for one in (store, scratch))
            yield from _changes_of_day(day, stored, rehearsed, book.of(instrument))


def _copies(store: Store, instrument: str, day: date) -> _Copies:
    with store.reading() as connection:
        found = results.copies_of_day(connection, instrument, day)
    return {identity(read_result(texts.result)): (position, texts) for position, texts in found}


def _changes_of_day(
    day: date, stored: _Copies, rehearsed: _Copies, rules: Rules
) -> Iterator[tuple[Result | None, Result]]:
    holding = {key: texts for key, (_, texts) in stored.items()}
    for key, (position, texts) in rehearsed.items():
        if key not in stored or copies.compare(texts.message, position, holding[key].message, stored[key][0]).new_holds:
            holding[key] = texts
    firsts = sorted((read_result(texts.first_result) for texts in holding.values()), key=chronological)
    for new, own_rules in reviewed(firsts, rules):
        key = identity(new)
        old = read_result(stored[key][1].result) if key in stored else None
        differs = own_rules is not None and (old is None or old.verdict != new.verdict)
        if differs and read_message(holding[key].message).solar_day == day:
            yield old, new
