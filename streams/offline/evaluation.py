"""Evaluates files with no database, in flat memory: `check`, `faults`, and all else that takes files.

A later message can replace an earlier one, or bear on its values. So the input is collected first, and then each
instrument's days are taken in order.
"""

import logging
import sqlite3
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import count, groupby, islice
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple

from msgspec import Struct

from processors.calibration.history import REACH, DayRecord, corrections
from processors.correction import NO_CORRECTION, Correction
from processors.health.model import DayOutcome, Episode
from processors.health.silence import Presence
from processors.health.state import HealthState
from processors.messages import Message
from processors.registering import completed
from processors.results import Result
from processors.rules import RuleBook, Rules
from streams import days
from streams.admission import admit
from streams.codec import Batch, encode
from streams.copies import Copy, Measurement, with_withdrawal
from streams.days import Complain, Screened
from streams.errors import BadInput, no_scratch_space
from streams.offline.lines import Lines, Run, results_in, runs_of
from streams.offline.silence import silences
from streams.offline.spool import Rank, Spool
from streams.settings import Settings
from streams.store.records import Instrument, storable
from streams.store.tally import Tally
from streams.summaries import presence, status_of

# What is kept of the results: all in the order of the input, all by instrument and time, or none.
Order = Literal["input", "time"] | None

_MESSAGES_FOR_POOL = 100_000  # from here on, more processes repay their start
_MESSAGES_FOR_POOL_WITH_RETRIEVAL = 2000
_TASKS_PER_PROCESS = 4
_LINES_AT_ONCE = 200

_LOG = logging.getLogger(__name__)


class EvaluatedDay(Struct, gc=False):
    instrument: str
    date: date
    measurements: list[Measurement]  # in order of time
    results: list[Result]  # the final one of each
    outcome: DayOutcome  # with its record for the calibration history
    correction: Correction

    @property
    def messages(self) -> list[Message]:
        return [one.message for one in self.measurements]


@dataclass
class Findings:
    """What the diagnosis has found. An instrument's tally counts its verdicts as measured."""

    episodes: list[Episode] = field(default_factory=list)  # in the order raised
    instruments: list[Instrument] = field(default_factory=list)
    days: dict[str, list[Presence]] = field(default_factory=dict)  # on which each instrument measured
    complaints: list[BadInput] = field(default_factory=list)
    conflicts: int = 0
    first_conflict: tuple[str, str] | None = None  # the origins of the copy that holds, and of the other


class Evaluation(NamedTuple):
    episodes: list[Episode]
    instruments: list[Instrument]
    results: Callable[[], Iterator[Result]]  # by instrument and time


class _Task(NamedTuple):
    """The instruments whose ranks lie from `first` to `last`."""

    first: Rank
    last: Rank
    messages_before: int  # of the instruments before them


def checked(
    batches: Iterable[Batch], settings: Settings, complain: Complain, processes: int = 1
) -> Generator[bytes, None, None]:
    """The results in the order of the input, as JSON: some lines at a time, with no line break after the last.

    The diagnosis runs only where values rest on it.
    """
    book = settings.rules
    with _spooled(batches, settings, complain, by_arrival=True) as spool, closing(Lines(spool.folder)) as lines:
        tasks = _tasks(spool, book, processes)
        if len(tasks) > 1:
            parts = _in_pool(partial(_evaluate, spool.folder, book, "input", False), tasks, processes)
        else:
            parts = [Findings()]
            yield from lines.passed_on(_runs(spool, tasks[0], book, "input", parts[0], faults=False))
        _tell(parts, complain)
        yield from lines.in_order()


@contextmanager
def evaluated(
    batches: Iterable[Batch], settings: Settings, complain: Complain, *, results: bool = False, processes: int = 1
) -> Iterator[Evaluation]:
    """Every instrument's faults, and its `results` if they are wanted."""
    with _spooled(batches, settings, complain) as spool, closing(Lines(spool.folder)) as lines:
        tasks = _tasks(spool, settings.rules, processes)
        work = partial(_evaluate, spool.folder, settings.rules, "time" if results else None, True)
        parts = _in_pool(work, tasks, processes) if len(tasks) > 1 else [work(tasks[0])]
        _tell(parts, complain)
        episodes = [episode for part in parts for episode in part.episodes]
        presences = {name: own for part in parts for name, own in part.days.items()}
        episodes += list(silences(presences, episodes, settings.rules))
        episodes.sort(key=lambda one: (one.raised_at, one.instrument, one.fault))
        instruments = [one for part in parts for one in part.instruments]
        yield Evaluation(episodes, instruments, lambda: results_in(lines.in_order()))


def evaluated_days(batches: Iterable[Batch], settings: Settings, complain: Complain) -> Iterator[EvaluatedDay]:
    """By instrument, then in order of time."""
    findings = Findings()
    with _spooled(batches, settings, complain) as spool:
        for task in _tasks(spool, settings.rules, processes=1):
            yield from _days(spool, task, settings.rules, findings, delivers=True, faults=False)
    _tell([findings], complain)


@contextmanager
def _spooled(
    batches: Iterable[Batch], settings: Settings, complain: Complain, *, by_arrival: bool = False
) -> Iterator[Spool]:
    register, places = settings.rules.network.register, count()

    def copies(batch: Batch) -> Iterator[Copy]:
        for item in admit(batch, settings):
            if isinstance(item, BadInput):
                complain(item)
                continue
            copy = Copy(item.message, storable(item.origin), next(places))
            for one in with_withdrawal(copy):
                one.message = completed(one.message, register)
                yield one

    try:
        with (
            TemporaryDirectory(prefix="aureole-") as folder,
            closing(Spool(Path(folder), by_arrival=by_arrival)) as spool,
        ):
            for batch in batches:
                spool.hold(copies(batch))
            spool.finish()
            yield spool
    except sqlite3.Error as error:
        raise no_scratch_space(error) from None


def _tasks(spool: Spool, book: RuleBook, processes: int) -> list[_Task]:
    total = spool.held
    retrieves = any(rules.retrieval.enabled for rules in book.all())
    if processes == 1 or total < (_MESSAGES_FOR_POOL_WITH_RETRIEVAL if retrieves else _MESSAGES_FOR_POOL):
        return [_Task(*spool.extent(), 0)]
    size = total / (_TASKS_PER_PROCESS * processes)
    tasks: list[_Task] = []
    before = 0
    for rank, messages in spool.ranks():
        if tasks and before - tasks[-1].messages_before < size:
            tasks[-1] = _Task(tasks[-1].first, rank, tasks[-1].messages_before)
        else:
            tasks.append(_Task(rank, rank, before))
        before += messages
    return tasks


def _in_pool(work: Callable[[_Task], Findings], tasks: Sequence[_Task], processes: int) -> list[Findings]:
    from streams.pool import process_pool

    with process_pool(processes) as pool:
        return list(pool.map(work, tasks))


def _evaluate(folder: Path, book: RuleBook, order: Order, faults: bool, task: _Task) -> Findings:
    findings = Findings()
    with closing(Spool(folder)) as spool, closing(Lines(folder)) as lines:
        for runs in _runs(spool, task, book, order, findings, faults=faults):
            lines.add(runs)
    return findings


def _runs(
    spool: Spool, task: _Task, book: RuleBook, order: Order, findings: Findings, *, faults: bool
) -> Iterator[list[Run]]:
    """The task's results, some at a time, numbered by their places in that order."""
    in_time = count(task.messages_before)
    numbers: list[int] = []
    lines: list[bytes] = []
    for day in _days(spool, task, book, findings, delivers=order is not None, faults=faults):
        numbers += map(_first_place, day.measurements) if order == "input" else islice(in_time, len(day.results))
        lines += map(encode, day.results)
        if len(lines) >= _LINES_AT_ONCE:
            yield runs_of(numbers, lines)
            numbers, lines = [], []
    yield runs_of(numbers, lines)


def _first_place(measurement: Measurement) -> int:
    copies = measurement.copies
    return next(copy for copy in copies if not copy.withdraws).arrived if copies else measurement.copy.arrived


def _days(
    spool: Spool, task: _Task, book: RuleBook, findings: Findings, *, delivers: bool, faults: bool
) -> Iterator[EvaluatedDay]:
    calibrating = spool.calibrating_instruments()
    screened = days.screen(spool.days(task.first, task.last), book, findings.complaints.append)
    for instrument, own in groupby(_counting_conflicts(screened, findings), attrgetter("day.instrument")):
        if not delivers:
            deque(_diagnosed(own, spool, book, findings, faults=faults), maxlen=0)
        elif faults or instrument in calibrating:
            yield from _delivered(_diagnosed(own, spool, book, findings, faults=faults), book.of(instrument))
        else:
            yield from _uncorrected(own, book.of(instrument))


def _uncorrected(own: Iterator[Screened], rules: Rules) -> Iterator[EvaluatedDay]:
    """The days of an instrument that has no calibration history, so that none waits for a correction."""
    following = next(own, None)
    while screened := following:
        following = next(own, None)
        yield _final(screened, DayOutcome({}, []), NO_CORRECTION, rules, is_last_day=following is None)


def _diagnosed(
    own: Iterable[Screened], spool: Spool, book: RuleBook, findings: Findings, *, faults: bool
) -> Iterator[tuple[Screened, DayOutcome]]:
    """One instrument's days, in order."""
    state, tally, complain = HealthState(), Tally(), findings.complaints.append
    present: list[Presence] = []
    for screened in own:
        day = screened.day
        place = screened.measurements[-1].message.site
        neighbours = spool.neighbours(day.instrument, day.date, place) if screened.calibrates else []
        state, outcome = days.diagnose(screened, state, (), neighbours, book, complain)
        if faults:
            findings.episodes += outcome.closed_episodes
            present.append(presence(screened))
            tally.add(Tally.of(screened.own_results))
        yield screened, outcome
    if faults:
        last = present[-1]
        measured = findings.days[last.instrument] = [one for one in present if one.kinds]
        status = status_of(last.instrument, state, book.of(last.instrument), complain)
        last_at = (measured or present)[-1].last_at
        findings.instruments.append(Instrument(last.instrument, last.site, last.simulated, last_at, tally, status))
        findings.episodes += status.open_episodes


def _delivered(diagnosed: Iterable[tuple[Screened, DayOutcome]], rules: Rules) -> Iterator[EvaluatedDay]:
    """A day waits until all are diagnosed that its correction can rest on."""
    waiting: list[tuple[Screened, DayOutcome]] = []
    records: dict[date, DayRecord] = {}
    for screened, outcome in diagnosed:
        today = screened.day.date
        if waiting and today - waiting[0][0].day.date > 2 * REACH:
            ready = sum(today - one.day.date > REACH for one, _ in waiting)
            yield from _deliver(waiting[:ready], records, rules, last_day=today)
            del waiting[:ready]
            records = {day: record for day, record in records.items() if today - day <= 2 * REACH}
        waiting.append((screened, outcome))
        if outcome.record is not None:
            records[today] = outcome.record
    yield from _deliver(waiting, records, rules, last_day=today)


def _deliver(
    ready: Sequence[tuple[Screened, DayOutcome]], records: dict[date, DayRecord], rules: Rules, last_day: date
) -> Iterator[EvaluatedDay]:
    wanted = [one.day.date for one, outcome in ready if outcome.record is not None]
    found = corrections(records, wanted, rules) if wanted else {}
    for screened, outcome in ready:
        day = screened.day.date
        yield _final(screened, outcome, found.get(day, NO_CORRECTION), rules, is_last_day=day == last_day)


def _final(
    screened: Screened, outcome: DayOutcome, correction: Correction, rules: Rules, *, is_last_day: bool
) -> EvaluatedDay:
    results = days.deliver(screened, correction, rules, is_last_day=is_last_day)
    return EvaluatedDay(screened.day.instrument, screened.day.date, screened.measurements, results, outcome, correction)


def _counting_conflicts(screened: Iterable[Screened], findings: Findings) -> Iterator[Screened]:
    for day in screened:
        for one in day.measurements:
            if one.overruled:
                findings.conflicts += 1
                findings.first_conflict = findings.first_conflict or (one.copy.origin, one.overruled.origin)
        yield day


def _tell(parts: Sequence[Findings], complain: Complain) -> None:
    for bad in (bad for part in parts for bad in part.complaints):
        complain(bad)
    if first := next((part.first_conflict for part in parts if part.first_conflict), None):
        _LOG.warning(
            "Repeats that differ from an earlier copy: %s. The higher AERONET level holds, else the later copy. "
            "In the first, %r holds over %r.",
            f"{sum(part.conflicts for part in parts):,}",
            *first,
        )
