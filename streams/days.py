"""Gathers an instrument's measurements into days, and takes those through the steps of `processors/day.py`.

A measurement that crashes a processor stops no other, and neither does a day.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from typing import TypeVar

from msgspec import DecodeError, Struct
from msgspec.structs import replace

from processors import day as steps
from processors import pipeline
from processors.calibration.darks import with_darks
from processors.correction import NO_CORRECTION, Correction
from processors.day import Day, Reviewed
from processors.health.model import DayOutcome
from processors.health.state import HealthState
from processors.identity import Identity, identity
from processors.kinds import KINDS
from processors.maintenance import Maintenance
from processors.messages import Message, solar_time
from processors.results import NotEvaluated, Result
from processors.retrieval.result import Retrieval
from processors.rules import RuleBook, Rules
from streams.codec import encode, read_result
from streams.copies import Measurement
from streams.errors import BadInput

In = TypeVar("In")
Out = TypeVar("Out")
Complain = Callable[[BadInput], object]

MOST_NEIGHBOURS = 4  # a calibration platform holds dozens, and comparing all with all would cost their square

_DAY = timedelta(days=1)
ACROSS_MIDNIGHT = timedelta(hours=1)  # under the midnight Sun, readings so near bear on the other day's
_JUDGED_AT_ONCE = 1000  # NumPy repays its calls only on many
_REMEMBERED_RETRIEVALS = 20_000  # a live day is evaluated again with each new message
_CRASHED_RETRIEVAL = Retrieval(converged=False, not_evaluated=[NotEvaluated("retrieval", "crashed")])

_LOG = logging.getLogger(__name__)


class Gathered(Struct, gc=False):
    """One instrument's solar day, in order of time."""

    instrument: str
    date: date
    own: list[Measurement] = []
    across_midnight: tuple[Measurement, ...] = ()

    def calibrating(self) -> "Gathered":
        """What a neighbour needs of it."""
        own = [one for one in self.own if KINDS[one.message.kind].calibrates]
        return replace(self, own=own)


class Screened(Reviewed):
    measurements: list[Measurement]  # one for each of the day's own messages

    @property
    def own_results(self) -> list[Result]:
        return self.day.own(self.results)

    @property
    def calibrates(self) -> bool:
        return any(KINDS[one.message.kind].calibrates for one in self.measurements)


class _Waiting(Struct, gc=False):
    """A day before it is judged, with all the measurements that its review needs."""

    gathered: Gathered
    measurements: list[Measurement]
    messages: Sequence[Message]  # theirs, with the day's dark counts


def days_of(message: Message) -> tuple[date, ...]:
    """Its solar day, and then any other whose review needs it."""
    moment = solar_time(message.time, message.site.longitude)
    day = moment.date()
    if 0 < moment.hour < 23 or not KINDS[message.kind].needs_whole_day:
        return (day,)
    return day, *({(moment - ACROSS_MIDNIGHT).date(), (moment + ACROSS_MIDNIGHT).date()} - {day})


def gather(instrument: str, by_utc_date: Iterable[tuple[date, Iterable[Measurement]]]) -> Iterator[Gathered]:
    """Each solar day that has a measurement, in order. One draws on its own date in UTC, and on those beside it."""
    days: dict[date, Gathered] = {}
    for utc_date, found in by_utc_date:
        while days and min(days) + _DAY < utc_date:
            if (complete := days.pop(min(days))).own:
                yield complete
        for one in found:
            if one.copy.withdraws:
                continue
            needing = days_of(one.message)
            for day in needing:
                gathered = days.get(day) or days.setdefault(day, Gathered(instrument, day))
                if day == needing[0]:
                    gathered.own.append(one)
                else:
                    gathered.across_midnight += (one,)
    for day in sorted(days):
        if days[day].own:
            yield days.pop(day)


def screen(
    days: Iterable[Gathered], book: RuleBook, complain: Complain, given: Mapping[Identity, bytes] | None = None
) -> Iterator[Screened]:
    """Each day, judged and reviewed. One is left out if all its measurements crash a processor.

    The first verdicts that a worker has `given` on one instrument's days, as JSON, spare judging those again.
    A day is let go as it is handed on, so that two batches are never in memory at once.
    """
    days = iter(days)
    while waiting := _enough_at_once(days):
        verdicts = deque(_first_verdicts(waiting, book, given))
        while waiting:
            screened = _reviewed(waiting.popleft(), verdicts, book, complain)
            if screened.measurements:
                yield screened


def judge(
    messages: Sequence[Message], book: RuleBook, correction: Correction = NO_CORRECTION
) -> list[Result | Exception]:
    """The first verdict on each."""
    return _isolated(lambda some: pipeline.judge(some, book, correction), messages)


def diagnose(
    screened: Screened,
    before: HealthState,
    visits: Sequence[Maintenance],
    neighbours: Iterable[Gathered],
    book: RuleBook,
    complain: Complain,
) -> tuple[HealthState, DayOutcome]:
    """`neighbours` are the same day of the other instruments at the site, which report their own crashes."""
    day, rules = screened.day, book.of(screened.day.instrument)
    beside = screen((one.calibrating() for one in neighbours), book, lambda _: None)
    compared: Mapping[str, Sequence[Result]] = {one.day.instrument: one.own_results for one in beside}
    try:
        return steps.diagnose(screened, before, visits, compared, rules, _with_retrievals)
    except Exception as error:
        complain(crash(f"diagnosis of {day.instrument} on {day.date}", error))
        return before, DayOutcome({}, [])


def deliver(screened: Screened, correction: Correction, rules: Rules, *, is_last_day: bool) -> list[Result]:
    """The final result of each of the day's own measurements."""
    day = screened.day
    results = _guarded("delivery", screened.results, lambda: steps.deliver(screened, correction, rules))
    if not is_last_day:
        steps.close(results)
    return _with_retrievals(day.own(day.messages), day.own(results), rules)


def crash(origin: str, error: Exception) -> BadInput:
    _LOG.error("%s crashed a processor", origin, exc_info=error)
    return BadInput(origin, f"a processor crashed, which is a bug to report: {type(error).__name__}: {error}")


def _first_verdicts(
    waiting: Iterable[_Waiting], book: RuleBook, given: Mapping[Identity, bytes] | None
) -> list[Result | Exception]:
    """On each of their messages. One that has gained dark counts or another copy is judged anew."""
    messages = [message for day in waiting for message in day.messages]
    if not given:
        return judge(messages, book)
    standing: dict[int, Result] = {}
    for index, one in enumerate(one for day in waiting for one in day.measurements):
        if not one.copies and one.message is messages[index] and (line := given.get(identity(one.message))):
            with suppress(DecodeError):  # another build's
                standing[index] = read_result(line)
    anew = iter(judge([message for index, message in enumerate(messages) if index not in standing], book))
    return [standing.get(index) or next(anew) for index in range(len(messages))]


def _enough_at_once(days: Iterator[Gathered]) -> deque[_Waiting]:
    some: deque[_Waiting] = deque()
    count = 0
    for day in days:
        measurements = _in_order_of_time(day)
        some.append(_Waiting(day, measurements, with_darks([one.message for one in measurements])))
        count += len(day.own)
        if count >= _JUDGED_AT_ONCE:
            break
    return some


def _in_order_of_time(day: Gathered) -> list[Measurement]:
    if not day.across_midnight:
        return day.own
    return sorted([*day.own, *day.across_midnight], key=lambda one: identity(one.message))


def _reviewed(waiting: _Waiting, verdicts: deque[Result | Exception], book: RuleBook, complain: Complain) -> Screened:
    """It takes one verdict for each message from the front of `verdicts`."""
    gathered = waiting.gathered
    foreign = set(map(id, gathered.across_midnight))
    day = Day(gathered.instrument, gathered.date, [])
    first: list[Result] = []
    own: list[Measurement] = []
    for one, message in zip(waiting.measurements, waiting.messages, strict=True):
        verdict = verdicts.popleft()
        if isinstance(verdict, Exception):
            if id(one) not in foreign:
                complain(crash(one.copy.origin or f"{day.instrument} at {message.time}", verdict))
            continue
        if id(one) in foreign:
            day.across_midnight |= {len(first)}
        else:
            own.append(one)
        day.messages.append(message)
        first.append(verdict)
    results = _guarded("review", first, lambda: steps.review(day, first, book.of(day.instrument)))
    return Screened(day, first, results, own)


def _guarded(step: str, before: Sequence[Result], work: Callable[[], list[Result]]) -> list[Result]:
    """After a crash, the results as they were, each saying that the step did not run."""
    try:
        return work()
    except Exception:
        _LOG.exception("the %s of %s at %s crashed", step, before[0].instrument, before[0].time)
        return [replace(one, not_evaluated=[*one.not_evaluated, NotEvaluated(step, "crashed")]) for one in before]


def _with_retrievals(messages: Sequence[Message], results: list[Result], rules: Rules) -> list[Result]:
    if not rules.retrieval.enabled:
        return results
    places = [index for index, result in enumerate(results) if KINDS[result.kind].retrieve]
    slots = {index: _slot_for(rules, hash(encode((messages[index], results[index])))) for index in places}
    missing = [index for index in places if not slots[index]]
    scans = [(messages[index], results[index]) for index in missing]
    for index, found in zip(missing, _isolated(lambda some: pipeline.retrieve(some, rules), scans), strict=True):
        if isinstance(found, Exception):
            scan = messages[index]
            _LOG.error("the retrieval of %s at %s crashed", scan.instrument, scan.time, exc_info=found)
        slots[index].append(getattr(found, "retrieval", _CRASHED_RETRIEVAL))
    return [replace(one, retrieval=slots[index][0]) if index in slots else one for index, one in enumerate(results)]


@lru_cache(maxsize=_REMEMBERED_RETRIEVALS)
def _slot_for(rules: Rules, scan_digest: int) -> list[object]:
    """Holds the scan's retrieval once it is made, and is empty until then."""
    return []


def _isolated(step: Callable[[Sequence[In]], Sequence[Out]], items: Sequence[In]) -> list[Out | Exception]:
    """Halves a failing batch until the culprits stand alone."""
    try:
        return list(step(items))
    except Exception as error:
        if len(items) <= 1:
            return [error] * len(items)
        half = len(items) // 2
        return _isolated(step, items[:half]) + _isolated(step, items[half:])
