"""The one unit of work: an instrument's solar day, from its first verdicts to the values to use.

1. `review` revises the first verdicts with what the day's measurements say of each other.
2. `diagnose` takes the instrument's health through the day, by what was known at the time.
3. `deliver` takes out what the calibration history has learned, from later days too.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import TypeVar

from msgspec import Struct

from processors import delivery, pipeline
from processors.correction import NO_CORRECTION, Correction
from processors.health.diagnosis import advance
from processors.health.model import DayOutcome
from processors.health.state import HealthState
from processors.maintenance import REMOVAL_SLACK, Maintenance, ended_by, removal_after
from processors.messages import Message, Site
from processors.results import Result
from processors.rules import RuleBook, Rules
from processors.sites import same_site

T = TypeVar("T")
Retrieve = Callable[[Sequence[Message], list[Result], Rules], list[Result]]  # adds the retrievals that are wanted

_site = attrgetter("site")


class Day(Struct):
    instrument: str
    date: date
    messages: list[Message]  # in order of time, with those just across midnight that bear on it
    across_midnight: frozenset[int] = frozenset()  # their indices

    def own(self, items: list[T]) -> list[T]:
        """Of one item for each message, those of this day itself."""
        if not self.across_midnight:
            return items
        return [item for index, item in enumerate(items) if index not in self.across_midnight]


def review(day: Day, first: list[Result], rules: Rules) -> list[Result]:
    """The results as measured, from the first verdict on each message."""
    return _site_by_site(day, first, lambda _, results: pipeline.review(results, rules))


def diagnose(
    day: Day,
    measured: list[Result],
    before: HealthState,
    visits: Sequence[Maintenance],
    neighbours: Mapping[str, Sequence[Result]],
    rules: Rules,
    retrieve: Retrieve,
) -> tuple[HealthState, DayOutcome]:
    """The state after the day, and what the day found. `measured` is left as it is."""
    messages, left_behind = day.own(day.messages), []
    if removal := _removal_before(messages[0], before, visits):
        left_behind, before = ended_by(removal, before.open_episodes), HealthState()
    if before.known != NO_CORRECTION:
        afresh = review(day, pipeline.judge(day.messages, RuleBook(rules)), rules)
        measured = deliver(day, afresh, before.known, rules)
    results = retrieve(messages, day.own(measured), rules)
    after, outcome = advance(before, results, [visit.time for visit in visits], rules, neighbours, messages)
    outcome.closed_episodes += left_behind
    return after, outcome


def deliver(day: Day, measured: list[Result], correction: Correction, rules: Rules) -> list[Result]:
    """The results to hand out. It may change those of `measured`."""
    return _site_by_site(day, measured, lambda messages, own: delivery.deliver(messages, own, correction, rules))


def close(results: Sequence[Result]) -> None:
    """A later day shows that this one is over, even if it ended under cloud."""
    for result in results:
        if getattr(result, "provisional", False):
            setattr(result, "provisional", False)  # noqa: B010


def _removal_before(first: Message, before: HealthState, visits: Sequence[Maintenance]) -> Maintenance | None:
    """The removal that an instrument returns from with this measurement. Its past no longer describes it."""
    if not visits or before.measured_at is None or first.time - before.measured_at <= REMOVAL_SLACK:
        return None
    removal = removal_after(before.measured_at, visits)
    return removal if removal and removal.time < first.time else None


def _site_by_site(
    day: Day, results: list[Result], stage: Callable[[list[Message], list[Result]], list[Result]]
) -> list[Result]:
    if len(set(map(_site, day.messages))) == 1:
        return stage(day.messages, results)
    revised = list(results)
    for indices in _by_site(day.messages):
        own = stage([day.messages[index] for index in indices], [results[index] for index in indices])
        for index, result in zip(indices, own, strict=True):
            revised[index] = result
    return revised


def _by_site(messages: Sequence[Message]) -> Iterator[list[int]]:
    sites: dict[Site, list[int]] = {}
    for index, place in enumerate(map(_site, messages)):
        known = place if place in sites else next((one for one in sites if same_site(one, place)), place)
        sites.setdefault(known, []).append(index)
    yield from sites.values()
