"""The three stages of judgement, shared by `check`, `run`, the workers and replay.

1. `judge` gives each message its verdict, from that message alone.
2. `review` revises one instrument's day with what its measurements say about each other.
3. `retrieve` adds aerosol properties. It is slow, so the monitor runs it apart.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from processors.almucantar.judge import judge_almucantars
from processors.almucantar.result import AlmucantarResult
from processors.almucantar.series import judges_series, review_series
from processors.direct_sun.judge import judge_direct_sun
from processors.direct_sun.review import review_with_sun
from processors.kinds import Result
from processors.messages import Almucantar, Cross, DirectSun, Matrix, Message, PrincipalPlane
from processors.pointing.judge import judge_crosses, judge_matrices
from processors.principal_plane.judge import judge_principal_planes
from processors.retrieval.retrieve import retrieve_aerosol
from processors.rules import RULES_VERSION, RuleBook, Rules, overrides

_JUDGES: dict[type[Message], Callable[[list[Any], Rules], Sequence[Result]]] = {
    Almucantar: judge_almucantars,
    PrincipalPlane: judge_principal_planes,
    Cross: judge_crosses,
    Matrix: judge_matrices,
    DirectSun: judge_direct_sun,
}


def judge(messages: Sequence[Message], book: RuleBook) -> list[Result]:
    """One result a message, in order. No result depends on the rest of the batch."""
    groups: dict[tuple[type[Message], Rules], list[int]] = defaultdict(list)
    for index, message in enumerate(messages):
        groups[type(message), book.of(message.instrument)].append(index)
    results: dict[int, Result] = {}
    for (kind, rules), indices in groups.items():
        changed = overrides(rules)
        for index, result in zip(indices, _JUDGES[kind]([messages[i] for i in indices], rules), strict=True):
            result.rules_version, result.settings = RULES_VERSION, changed
            results[index] = result
    return [results[index] for index in range(len(messages))]


def chronological(result: Result) -> tuple[datetime, str, float]:
    """A total order on one instrument's results, so that nothing depends on their arrival."""
    return result.time, result.kind, result.wavelength_nm or 0.0


def always_reviews(rules: Rules) -> bool:
    """Whether `review` can change a day that holds no direct-Sun reading."""
    return judges_series(rules)


def review(day: Sequence[Result], rules: Rules) -> list[Result]:
    """Revise what `judge` gave for one instrument, site and solar day, in `chronological` order."""
    return review_with_sun(review_series(day, rules), rules)


def awaits_retrieval(result: Result, rules: Rules) -> bool:
    return rules.retrieval.enabled and isinstance(result, AlmucantarResult) and result.retrieval is None


def retrieve(scans: Sequence[tuple[Almucantar, AlmucantarResult]], rules: Rules) -> list[AlmucantarResult]:
    """Each reviewed result with its retrieval, or with the reason why there is none."""
    found = retrieve_aerosol(scans, rules)
    return [replace(result, retrieval=one) for (_, result), one in zip(scans, found, strict=True)]
