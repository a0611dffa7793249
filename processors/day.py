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

from processors import pipeline
from processors.correction import NO_CORRECTION, Correction
from processors.health.diagnosis import advance
from processors.health.model import DayOutcome
from processors.health.state import HealthState
from processors.kinds import KINDS
from processors.maintenance import REMOVAL_SLACK, Maintenance, ended_by, removal_after
from processors.messages import Message, Site
from processors.results import Result
from processors.rules import RuleBook, Rules
from processors.sites import same_site

T = TypeVar("T")
Retrieve = Callable[[Sequence[Message], list[Result], Rules], list[Result]]  # adds the retrievals that are wanted

_site = attrgetter("site")


class Day(Struct, gc=False):
    instrument: str
    date: date
    messages: list[Message]  # in order of time, with those just across midnight that bear on it
    across_midnight: frozenset[int] = frozenset()  # their indices

    def own(self, items: list[T]) -> list[T]:
        """Of one item for each message, those of this day itself."""
        if not self.across_midnight:
            return items
        return [item for index, item in enumerate(items) if index not in self.across_midnight]


class Reviewed(Struct, gc=False):
    """A day as measured, with one result for each of its messages."""

    day: Day
    first: list[Result]  # the first verdicts, but for those that the review has changed in place
    results: list[Result]


def review(day: Day, first: list[Result], rules: Rules) -> list[Result]:
    """From the first verdict on each message. Direct-Sun results are revised in place."""
    if len(first) == 1 or len(set(map(_site, day.messages))) == 1:
        return pipeline.review(first, rules)
    revised = list(first)
    for indices in _by_site(day.messages):
        for index, result in zip(indices, pipeline.review([first[index] for index in indices], rules), strict=True):
            revised[index] = result
    return revised


def diagnose(
    measured: Reviewed,
    before: HealthState,
    visits: Sequence[Maintenance],
    neighbours: Mapping[str, Sequence[Result]],
    rules: Rules,
    retrieve: Retrieve,
) -> tuple[HealthState, DayOutcome]:
    """The state after the day, and what the day found."""
    messages, left_behind = measured.day.own(measured.day.messages), []
    if removal := _removal_before(messages[0], before, visits):
        left_behind, before = ended_by(removal, before.open_episodes), HealthState()
    results = retrieve(messages, measured.day.own(deliver(measured, before.known, rules)), rules)
    after, outcome = advance(before, results, [visit.time for visit in visits], rules, neighbours, messages)
    outcome.closed_episodes += left_behind
    return after, outcome


def deliver(measured: Reviewed, correction: Correction, rules: Rules) -> list[Result]:
    """The results with every known error taken out: the values to use.

    An error spoils the screening as well as the values, so what it touches is judged again without it.
    """
    if correction == NO_CORRECTION:
        return measured.results
    messages, first = measured.day.messages, list(measured.first)
    touched = [index for index, one in enumerate(messages) if KINDS[one.kind].is_corrected(one, correction)]
    again = pipeline.judge([messages[index] for index in touched], RuleBook(rules), correction)
    for index, result in zip(touched, again, strict=True):
        first[index] = result
    return review(measured.day, first, rules)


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


def _by_site(messages: Sequence[Message]) -> Iterator[list[int]]:
    sites: dict[Site, list[int]] = {}
    for index, place in enumerate(map(_site, messages)):
        known = place if place in sites else next((one for one in sites if same_site(one, place)), place)
        sites.setdefault(known, []).append(index)
    yield from sites.values()
