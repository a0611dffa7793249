"""Runs the pipeline's stages so that one measurement that crashes a processor stops no other."""

import logging
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import TypeVar

from msgspec.structs import replace

from processors import pipeline
from processors.messages import Message, Site
from processors.results import NotEvaluated, Result
from processors.retrieval.result import Retrieval
from processors.rules import RuleBook, Rules
from processors.sites import same_site
from streams.codec import Received
from streams.errors import BadInput

In = TypeVar("In")
Out = TypeVar("Out")

_whereabouts = attrgetter("site", "latitude", "longitude", "elevation_m")

_LOG = logging.getLogger(__name__)


def crash(origin: str, error: Exception) -> BadInput:
    _LOG.error("%s crashed a processor", origin, exc_info=error)
    return BadInput(origin, f"a processor crashed, which is a bug to report: {type(error).__name__}: {error}")


def judge_each(received: Sequence[Received], book: RuleBook) -> list[Result | BadInput]:
    outcomes = _isolated(lambda part: pipeline.judge([one.message for one in part], book), received)
    return [
        crash(one.origin, outcome) if isinstance(outcome, Exception) else outcome
        for one, outcome in zip(received, outcomes, strict=True)
    ]


def review_day(day: Sequence[Result], rules: Rules) -> list[Result]:
    """Review one instrument's solar day, site by site, keeping the order given."""
    reviewed = list(day)
    for places in _by_site(day):
        try:
            revised = pipeline.review([day[index] for index in places], rules)
        except Exception:
            _LOG.exception("the review of %s at %s crashed", day[0].instrument, day[0].time)
            failure = NotEvaluated("review", "crashed")
            revised = [replace(day[i], not_evaluated=[*day[i].not_evaluated, failure]) for i in places]
        for index, result in zip(places, revised, strict=True):
            reviewed[index] = result
    return reviewed


def retrieve_each(scans: Sequence[tuple[Message, Result]], rules: Rules) -> list[Result]:
    failure = Retrieval(converged=False, not_evaluated=[NotEvaluated("retrieval", "crashed")])
    outcomes = _isolated(lambda part: pipeline.retrieve(part, rules), scans)
    results = []
    for (_, result), outcome in zip(scans, outcomes, strict=True):
        if isinstance(outcome, Exception):
            _LOG.error("the retrieval of %s at %s crashed", result.instrument, result.time, exc_info=outcome)
            outcome = replace(result, retrieval=failure)
        results.append(outcome)
    return results


def _by_site(day: Sequence[Result]) -> Iterator[list[int]]:
    """The indices of each site's results, in chronological order."""
    in_order = sorted(range(len(day)), key=list(map(pipeline.chronological, day)).__getitem__)
    if len(set(map(_whereabouts, day))) == 1:
        yield in_order
        return
    sites: dict[Site, list[int]] = {}
    for index in in_order:
        place = day[index].place
        known = place if place in sites else next((one for one in sites if same_site(one, place)), place)
        sites.setdefault(known, []).append(index)
    yield from sites.values()


def _isolated(stage: Callable[[Sequence[In]], Sequence[Out]], items: Sequence[In]) -> Iterator[Out | Exception]:
    """Halves a failing batch until the culprits stand alone."""
    try:
        outcomes = stage(items)
    except Exception as error:
        if len(items) == 1:
            yield error
        elif items:
            yield from _isolated(stage, items[: len(items) // 2])
            yield from _isolated(stage, items[len(items) // 2 :])
    else:
        yield from outcomes
