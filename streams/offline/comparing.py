"""Every almucantar profile on the same input, each as `check` would apply it."""

import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from tempfile import TemporaryFile
from typing import IO, get_args

from msgspec import Struct
from msgspec.structs import replace

from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from processors.almucantar.settings import Profile
from processors.direct_sun.message import DirectSun
from processors.results import Result
from processors.rules import RuleBook, Rules
from processors.scans.reasons import STEPS
from streams.codec import Batch
from streams.errors import BadInput
from streams.offline.checking import check_batches
from streams.settings import Settings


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


def compare_profiles(
    batches: Iterable[Batch], settings: Settings, complain: Callable[[BadInput], object]
) -> list[Yield]:
    """A pipe can be read only once, so the input waits in a scratch file."""
    with TemporaryFile() as spool:
        for batch in batches:
            wanted = []
            for item in batch:
                if isinstance(item, BadInput):
                    complain(item)
                elif isinstance(item.message, Almucantar | DirectSun):
                    wanted.append(item)
            pickle.dump(wanted, spool)
        yields = []
        for profile in get_args(Profile):
            judged = check_batches(_replayed(spool), replace(settings, rules=_under(profile, settings.rules)), complain)
            yields.append(_counted(profile, (result for pairs in judged for _, result in pairs)))
        return yields


def _replayed(spool: IO[bytes]) -> Iterator[Batch]:
    end = spool.seek(0, 2)
    spool.seek(0)
    while spool.tell() < end:
        yield pickle.load(spool)


def _under(profile: Profile, book: RuleBook) -> RuleBook:
    """The user's settings with another profile, and with no retrieval, which changes no verdict."""

    def changed(rules: Rules) -> Rules:
        almucantar = replace(rules.almucantar, profile=profile)
        return replace(rules, almucantar=almucantar, retrieval=replace(rules.retrieval, enabled=False))

    return RuleBook(changed(book.network), {name: changed(rules) for name, rules in book.instruments.items()})


def _counted(profile: str, results: Iterable[Result]) -> Yield:
    verdicts: Counter[str] = Counter()
    removed: Counter[str] = Counter()
    for result in results:
        if isinstance(result, AlmucantarResult):
            verdicts[result.verdict] += 1
            if result.verdict == "rejected":
                removed[result.reasons[0].code] += 1
    steps, left = [], verdicts.total()
    # Direct-Sun evidence comes after a profile's own steps.
    for code in sorted(removed, key=lambda code: (*STEPS, code).index(code)):
        left -= removed[code]
        steps.append(Step(code, removed[code], left))
    return Yield(profile, verdicts.total(), verdicts["clear"], verdicts["partial"], verdicts["rejected"], steps)
