"""Every almucantar profile on the same input, each as `check` would apply it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import get_args

from msgspec import Struct
from msgspec.structs import replace

from processors.almucantar.result import AlmucantarResult
from processors.almucantar.settings import Profile
from processors.results import Result
from processors.rules import RuleBook, Rules
from processors.scans.reasons import STEPS
from streams import days
from streams.codec import Batch
from streams.days import Complain
from streams.offline.evaluation import EvaluatedDay, evaluated_days
from streams.settings import Settings

_DAYS_AT_ONCE = 50


class Step(Struct):
    code: str
    removed: int  # of the scans that passed the steps before it
    left: int


class Yield(Struct):
    profile: str
    scans: int
    clear: int
    partial: int
    rejected: int
    steps: list[Step]  # those that removed any, in the order applied


def compare_profiles(batches: Iterable[Batch], settings: Settings, complain: Complain) -> list[Yield]:
    books = {profile: _under(profile, settings.rules) for profile in get_args(Profile)}
    outcomes: dict[str, Counter[tuple[str, str]]] = {profile: Counter() for profile in books}
    evaluated = evaluated_days(batches, replace(settings, rules=books["default"]), complain)
    with_scans = (day for day in evaluated if any(isinstance(one, AlmucantarResult) for one in day.results))
    while some := list(islice(with_scans, _DAYS_AT_ONCE)):
        for profile, book in books.items():
            for result in _judged_again(some, book, complain):
                if isinstance(result, AlmucantarResult):
                    step = result.reasons[0].code if result.verdict == "rejected" else ""
                    outcomes[profile][result.verdict, step] += 1
    return [_counted(profile, own) for profile, own in outcomes.items()]


def _judged_again(some: list[EvaluatedDay], book: RuleBook, complain: Complain) -> Iterator[Result]:
    corrections = {(day.instrument, day.date): day.correction for day in some}
    for screened in days.screen(
        (days.Gathered(day.instrument, day.date, day.measurements) for day in some), book, complain
    ):
        day = screened.day
        correction = corrections[day.instrument, day.date]
        yield from days.deliver(screened, correction, book.of(day.instrument), is_last_day=False)


def _under(profile: Profile, book: RuleBook) -> RuleBook:
    """The user's settings with another profile, and with no retrieval, which changes no verdict."""

    def changed(rules: Rules) -> Rules:
        almucantar = replace(rules.almucantar, profile=profile)
        return replace(rules, almucantar=almucantar, retrieval=replace(rules.retrieval, enabled=False))

    return RuleBook(changed(book.network), {name: changed(rules) for name, rules in book.instruments.items()})


def _counted(profile: str, outcomes: Counter[tuple[str, str]]) -> Yield:
    """From the number of scans with each verdict and, if they are rejected, each first reason."""
    removed = {code: count for (verdict, code), count in outcomes.items() if verdict == "rejected"}
    steps, left = [], outcomes.total()
    # Direct-Sun evidence comes after a profile's own steps.
    for code in sorted(removed, key=lambda code: (*STEPS, code).index(code)):
        left -= removed[code]
        steps.append(Step(code, removed[code], left))
    return Yield(
        profile, outcomes.total(), outcomes["clear", ""], outcomes["partial", ""], sum(removed.values()), steps
    )
