"""Adds the retrieval to stored results that await it."""

import random
from collections import defaultdict
from datetime import date

from sqlalchemy import Connection

from processors.rules import RuleBook
from streams.codec import encode
from streams.intake.judging import retrieve_each
from streams.monitor.review import rules_that_judged
from streams.store import locks, pending, results
from streams.store.database import Store
from streams.store.records import Notice
from streams.store.results import Amendment

Retrieved = list[tuple[Amendment, date]]  # each with its solar day

_AT_ONCE = 24
_CHOSEN_FROM = 8 * _AT_ONCE


def retrieve_some(store: Store, book: RuleBook, share: tuple[int, int]) -> Retrieved:
    """From a few of the newest scans in this `share` of those that await it."""
    with store.reading() as connection:
        due = results.awaiting_retrieval(connection, _CHOSEN_FROM, share)
        # At random, so that several workers seldom pick the same scan.
        scans = results.with_messages(connection, random.sample(due, min(len(due), _AT_ONCE))) if due else []
    by_rules = defaultdict(list)
    for message, stored in scans:
        present = book.of(message.instrument)
        by_rules[rules_that_judged(stored.result, present) or present].append((message, stored))
    retrieved = []
    for rules, some in by_rules.items():
        done = retrieve_each([(message, stored.result) for message, stored in some], rules)
        for (message, stored), result in zip(some, done, strict=True):
            retrieved.append((Amendment.of(stored, result, encode(result), awaits_retrieval=False), message.solar_day))
    return retrieved


def store_retrieved(connection: Connection, retrieved: Retrieved) -> list[Notice]:
    """A result that has changed meanwhile is left as it is."""
    locks.lock(connection, (amendment.instrument for amendment, _ in retrieved))
    applicable = results.still_applicable(connection, [amendment for amendment, _ in retrieved])
    pending.mark_pending(connection, sorted({(amendment.instrument, day) for amendment, day in retrieved}))
    return results.amend(connection, applicable)
