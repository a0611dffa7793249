"""The three stages of judgement, shared by `check`, `run`, the workers and replay.

1. `judge` gives each message its verdict, from that message alone.
2. `review` revises one instrument's day with what its measurements say about each other.
3. `retrieve` adds aerosol properties. It is slow, so the monitor runs it apart.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from operator import attrgetter

from msgspec.structs import replace

from processors import joint
from processors.correction import NO_CORRECTION, Correction
from processors.kinds import KINDS
from processors.messages import Message
from processors.observations import Observation
from processors.registering import contradictions
from processors.results import Result
from processors.rules import RULES_VERSION, RuleBook, Rules, overrides

_REVIEWS = [(kind.result, kind.review) for kind in KINDS.values() if kind.review]


def judge(messages: Sequence[Message], book: RuleBook, correction: Correction = NO_CORRECTION) -> list[Result]:
    """One result a message, in order. No result depends on the rest of the batch."""
    groups: dict[tuple[str, Rules], list[int]] = defaultdict(list)
    for index, message in enumerate(messages):
        groups[message.kind, book.of(message.instrument)].append(index)
    results: dict[int, Result] = {}
    for (kind, given), indices in groups.items():
        rules = _first_equal(given)
        changed = overrides(rules)
        judged = KINDS[kind].judge([messages[index] for index in indices], rules, correction)
        for index, result in zip(indices, judged, strict=True):
            result.rules_version = RULES_VERSION
            result.settings = changed
            if rules.register.sites:
                result.reasons = [*result.reasons, *contradictions(messages[index], rules.register)]
            results[index] = result
    return [results[index] for index in range(len(messages))]


@lru_cache(maxsize=1024)
def _first_equal(rules: Rules) -> Rules:
    """Another process gets a new copy with each batch, which every cache would compare field by field."""
    return rules


def review(day: Sequence[Result], rules: Rules) -> list[Result]:
    """Revise what `judge` gave for one instrument, site and solar day, in order of `identity`.

    It changes direct-Sun results in place.
    """
    present, revised = set(map(type, day)), list(day)
    for result_type, revise in _REVIEWS:
        if result_type in present:
            revised = revise(revised, rules)
    return joint.review(revised, rules)


def observe(day: Sequence[Result], rules: Rules) -> list[Observation]:
    """What such a day tells the diagnosis once it is reviewed, in order of time."""
    by_kind = defaultdict(list)
    for result in day:
        by_kind[result.kind].append(result)
    found = [one for tag in sorted(by_kind) for one in KINDS[tag].observations(by_kind[tag], rules)]
    return sorted(found, key=attrgetter("time"))


def retrieve(scans: Sequence[tuple[Message, Result]], rules: Rules) -> list[Result]:
    """Each reviewed result with its retrieval, or with the reason why there is none."""
    results = [result for _, result in scans]
    for tag, kind in KINDS.items():
        indices = [index for index, result in enumerate(results) if result.kind == tag]
        if kind.retrieve and indices:
            found = kind.retrieve([scans[index] for index in indices], rules)
            for index, retrieval in zip(indices, found, strict=True):
                results[index] = replace(results[index], retrieval=retrieval)
    return results
