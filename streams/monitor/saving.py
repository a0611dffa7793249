"""Stores a batch of messages as they were read, and marks the days that they put out of date."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from itertools import chain
from typing import NamedTuple

from sqlalchemy import Connection

from processors.correction import NO_CORRECTION
from processors.identity import identity
from processors.kinds import KINDS
from processors.messages import Message
from processors.registering import completed
from processors.rules import RuleBook
from streams import days
from streams.codec import Received, encode
from streams.copies import Copy, with_withdrawal
from streams.store import locks, messages, pending
from streams.store.answers import Answer, packed
from streams.store.days import last_corrections
from streams.store.records import Arrival, Notice, next_revision, storable, to_us

_LARGEST_SOURCE = 2**31 - 1


class _Filed(NamedTuple):
    copy: Copy
    known: Message  # as the register completes it
    days: tuple[date, ...]


class Saving:
    """One batch under one set of rules. Only `write` needs a transaction, so the rest keeps no writer waiting."""

    def __init__(self, connection: Connection, arrived: Iterable[tuple[Received, Arrival]], book: RuleBook) -> None:
        self._book, register = book, book.network.register
        last_pruned = locks.last_pruned_days(connection)
        self._filed: list[_Filed] = []
        self.already_pruned = 0
        for received, arrival in arrived:
            source = zlib.crc32(arrival.source.encode()) % _LARGEST_SOURCE if arrival.source else 0
            copy = Copy(received.message, storable(received.origin), arrival.at_us, source, arrival.offset)
            for one in with_withdrawal(copy):
                known = completed(one.message, register)
                own_days = days.days_of(known)
                if own_days[0] <= last_pruned.get(known.instrument, date.min):
                    self.already_pruned += one is copy
                else:
                    self._filed.append(_Filed(one, known, own_days))
        self._answers: dict[tuple[str, date], bytes] = {}  # packed, by instrument and day
        self._revision = next_revision(0)

    @property
    def latest(self) -> dict[str, datetime]:
        """The time of each instrument's last measurement."""
        return {one.known.instrument: one.known.time for one in sorted(self._filed, key=lambda one: one.known.time)}

    def first_verdicts(self, connection: Connection, rules_digest: str) -> list[Notice]:
        """On each measurement that has no other copy. Any other gets its result from its day."""
        answers, new = defaultdict(list), []
        for one, is_only_copy in zip(self._filed, self._only_copies(connection), strict=True):
            answers[one.known.instrument, one.days[0]].append(answer := Answer(identity(one.known)))
            if is_only_copy and not one.copy.withdraws:
                new.append((one.known, answer))
        # What is known to be wrong with an instrument is taken out of its first verdicts too.
        names = {message.instrument for message, _ in new if KINDS[message.kind].calibrates}
        corrections, groups = last_corrections(connection, list(names)), defaultdict(list)
        for message, answer in new:
            groups[corrections.get(message.instrument)].append((message, answer))
        notices = []
        for correction, group in groups.items():
            results = days.judge([message for message, _ in group], self._book, correction or NO_CORRECTION)
            for (message, answer), result in zip(group, results, strict=True):
                if isinstance(result, Exception):  # its day reports that
                    continue
                answer.line = encode(result)
                if not (correction and KINDS[message.kind].is_corrected(message, correction)):
                    answer.rules_digest = rules_digest
                notices.append(Notice("result", result.instrument, self._revision, answer.line))
        self._answers = {day: packed(own) for day, own in answers.items()}
        return notices

    def _only_copies(self, connection: Connection) -> list[bool]:
        """For each, whether its measurement has no other copy, here or stored."""
        keys = [messages.key_of(one.copy) for one in self._filed]
        latest_us = messages.latest_us(connection, keys)
        # Most messages are later than all that is stored, and then nothing needs unpacking.
        doubtful = {
            key
            for one, key in zip(self._filed, keys, strict=True)
            if key in latest_us and to_us(one.known.time) <= latest_us[key]
        }
        stored = (copy.message for key in doubtful for copy in messages.copies_under(connection, key))
        arrived = [(one.copy.message.instrument, identity(one.copy.message)) for one in self._filed]
        copies = Counter(chain(arrived, ((message.instrument, identity(message)) for message in stored)))
        return [copies[one] == 1 for one in arrived]

    def rows(self) -> list[dict[str, object]]:
        bundles = messages.bundled(one.copy for one in self._filed)
        for bundle in bundles.values():
            bundle.revision = self._revision
        return [messages.as_row(key, bundle) for key, bundle in bundles.items()]

    def write(self, connection: Connection, rows: Sequence[dict[str, object]], replay: str) -> None:
        """The days become pending, or are held for the `replay` of that key."""
        messages.write(connection, rows)
        messages.add_aliases(connection, ((one.known.instrument, one.copy.message.instrument) for one in self._filed))
        touched = sorted({(one.known.instrument, day) for one in self._filed for day in one.days})
        if replay:
            pending.hold(connection, touched, replay)
        else:
            pending.mark_answered(connection, {day: self._answers.get(day) for day in touched})
