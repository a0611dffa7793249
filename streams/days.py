"""Gathers an instrument's measurements into days, and takes those through the steps of `processors/day.py`.

A measurement that crashes a processor stops no other, and neither does a day.
"""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import islice
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from processors import day as steps
from processors import pipeline
from processors.calibration.darks import with_darks
from processors.correction import NO_CORRECTION, Correction
from processors.day import Day, Reviewed
from processors.health.model import DayOutcome
from processors.health.state import HealthState
from processors.kinds import KINDS
from processors.maintenance import Maintenance
from processors.messages import Message, solar_time
from processors.results import NotEvaluated, Result
from processors.retrieval.result import Retrieval
from processors.rules import RuleBook, Rules
from streams.codec import encode
from streams.copies import Measurement, identity
from streams.errors import BadInput

In = TypeVar("In")
Out = TypeVar("Out")
Complain = Callable[[BadInput], object]

MOST_NEIGHBOURS = 4  # a calibration platform holds dozens, and comparing all with all would cost their square

_DAY = timedelta(days=1)
ACROSS_MIDNIGHT = timedelta(hours=1)  # under the midnight Sun, readings so near bear on the other day's
_JUDGED_AT_ONCE = 500  # NumPy repays its calls only on many
_REMEMBERED_RETRIEVALS = 20_000  # a live day is evaluated again with each new message
_CRASHED_RETRIEVAL = Retrieval(converged=False, not_evaluated=[NotEvaluated("retrieval", "crashed")])

_LOG = logging.getLogger(__name__)


class Gathered(Struct):
    """One instrument's solar day, in order of time."""

    instrument: str
    date: date
    own: list[Measurement] = []
    across_midnight: list[Measurement] = []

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

    def of(day: date) -> Gathered:
        return days.get(day) or days.setdefault(day, Gathered(instrument, day))

    for utc_date, found in by_utc_date:
        for complete in sorted(day for day in days if day + _DAY < utc_date):
            if (gathered := days.pop(complete)).own:
                yield gathered
        for one in found:
            if not one.copy.withdraws:
                day, *others = days_of(one.message)
                of(day).own.append(one)
                for other in others:
                    of(other).across_midnight.append(one)
    yield from (days[day] for day in sorted(days) if days[day].own)


def screen(days: Iterable[Gathered], book: RuleBook, complain: Complain) -> Iterator[Screened]:
    """Each day, judged and reviewed. One is left out if all its measurements crash a processor."""
    for some in _enough_at_once(days):
        in_order = [_in_order_of_time(day) for day in some]
        messages = [with_darks([one.message for one in own]) for own in in_order]
        verdicts = iter(judge([message for own in messages for message in own], book))
        for gathered, measurements, own in zip(some, in_order, messages, strict=True):
            judged = zip(measurements, own, islice(verdicts, len(own)), strict=True)
            screened = _reviewed(gathered, judged, book, complain)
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


def _enough_at_once(days: Iterable[Gathered]) -> Iterator[list[Gathered]]:
    some, count = [], 0
    for day in days:
        some.append(day)
        count += len(day.own)
        if count >= _JUDGED_AT_ONCE:
            yield some
            some, count = [], 0
    if some:
        yield some


def _in_order_of_time(day: Gathered) -> list[Measurement]:
    if not day.across_midnight:
        return day.own
    return sorted(day.own + day.across_midnight, key=lambda one: identity(one.message))


def _reviewed(
    gathered: Gathered,
    judged: Iterable[tuple[Measurement, Message, Result | Exception]],
    book: RuleBook,
    complain: Complain,
) -> Screened:
    foreign = set(map(id, gathered.across_midnight))
    day, first, own = Day(gathered.instrument, gathered.date, []), [], []
    for one, message, verdict in judged:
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
