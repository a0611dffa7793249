"""Judges files with no server and no lasting state, in input order and in flat memory.

A later message can replace an earlier one, or bear on its verdict. So the input is collected first, and then
judged day by day.
"""

import logging
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from functools import partial

import msgspec

from processors.kinds import ANY_RESULT, KINDS
from processors.messages import Message
from processors.results import Result
from processors.rules import RuleBook
from streams.codec import Batch, Received
from streams.cores import Cores
from streams.errors import AureoleError, BadInput
from streams.intake.admission import admit
from streams.offline import days
from streams.offline.head_start import HeadStart
from streams.offline.pauses import with_pauses
from streams.offline.spool import Conflicts, Held, Spool
from streams.settings import Settings

Judged = list[tuple[Message, Result]]
Complain = Callable[[BadInput], object]

read_result: Callable[[bytes], Result] = msgspec.json.Decoder(ANY_RESULT).decode

# Messages in one task, and the input from which more processes repay their start. A retrieval costs 50 verdicts.
_TASK_MESSAGES, _TASK_MESSAGES_WITH_RETRIEVAL = 1000, 50
_TASKS_FOR_CORES = 6


def check_batches(
    batches: Iterable[Batch],
    settings: Settings,
    complain: Complain,
    *,
    processes: int = 1,
) -> Iterator[Judged]:
    """Each measurement's message with its final result."""
    for pairs in check_encoded(batches, settings, complain, processes=processes):
        yield [(days.unpack_message(message), read_result(result)) for message, result in pairs]


def check_encoded(
    batches: Iterable[Batch], settings: Settings, complain: Complain, *, processes: int = 1, live: bool = False
) -> Iterator[list[tuple[bytes, bytes]]]:
    """The same, with each message as MessagePack and each result as JSON.

    A `live` input may never end, so it is answered whenever it pauses. That stops at the first measurement
    whose verdict needs the rest of the day, such as a direct-Sun reading.
    """
    retrieves = any(rules.retrieval.enabled for rules in settings.rules.all())
    task_messages = _TASK_MESSAGES_WITH_RETRIEVAL if retrieves else _TASK_MESSAGES
    try:
        with closing(Spool()) as spool, Cores(processes) as cores:
            answer = partial(_answer, spool, cores, settings.rules, task_messages, complain)
            head_start = HeadStart(spool, cores, settings.rules, 0 if live else processes - 1, task_messages)
            awaits_the_day = False
            for batch in with_pauses(batches) if live else batches:
                for item in admit(batch, settings, datetime.now(UTC)):
                    if isinstance(item, Received):
                        spool.hold(item)
                        awaits_the_day = awaits_the_day or KINDS[item.message.kind].needs_whole_day
                    else:
                        complain(item)
                if spool.count >= _TASKS_FOR_CORES * task_messages:
                    cores.start(days.__name__)
                    head_start.advance()
                if live and not batch and not awaits_the_day:
                    yield from answer()
            head_start.finish()
            _tell(spool.conflicts)
            yield from answer()
    except sqlite3.Error as error:
        raise AureoleError(f"cannot keep scratch data: {error}; free some space, or point TMPDIR elsewhere") from None


def _answer(
    spool: Spool, cores: Cores, book: RuleBook, task_messages: int, complain: Complain
) -> Iterator[list[tuple[bytes, bytes]]]:
    tasks = _in_tasks(spool.unjudged_days(), task_messages)
    for results, crashes in cores.map(partial(days.judge_days, book), tasks):
        spool.keep(results)
        for bad in crashes:
            complain(bad)
    yield from spool.release()


def _in_tasks(all_days: Iterable[list[Held]], task_messages: int) -> Iterator[list[list[Held]]]:
    task, size = [], 0
    for day in all_days:
        task.append(day)
        size += len(day)
        if size >= task_messages:
            yield task
            task, size = [], 0
    if task:
        yield task


def _tell(conflicts: Conflicts) -> None:
    if conflicts.count:
        logging.getLogger(__name__).warning(
            "Repeats that differ from an earlier copy: %s. The higher AERONET level holds, else the later copy. "
            "In the first, %r holds over %r.",
            f"{conflicts.count:,}",
            *conflicts.first,
        )
