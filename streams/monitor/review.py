"""Reviews stored results, each under the settings that first judged it. So only a replay applies new settings."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import msgspec
from msgspec.structs import replace

from processors import pipeline
from processors.results import Result
from processors.rules import RULES_VERSION, Rules, overrides
from streams.codec import encode
from streams.intake.judging import review_day
from streams.store.records import read_result
from streams.store.results import Amendment, StoredResult


def review_stored(day: Sequence[StoredResult], rules: Rules) -> tuple[list[Result], list[Amendment]]:
    """The day's results after the review, in the order given, and the changes to store."""
    results, amendments = [], []
    for stored, (new, own_rules) in zip(day, reviewed([one.first for one in day], rules), strict=True):
        result = stored.result
        if own_rules and new is not result and new != _before_retrieval(result):
            body = encode(new)
            result = read_result(body)  # as any later reader will see it
        awaits = pipeline.awaits_retrieval(result, own_rules) if own_rules else False
        if result is not stored.result and result != stored.result:
            amendments.append(Amendment.of(stored, result, body, awaits_retrieval=awaits))
        elif awaits and not stored.awaits_retrieval:
            amendments.append(Amendment(stored.id, stored.revision, result.instrument, awaits_retrieval=True))
        results.append(result)
    return results, amendments


def reviewed(firsts: Sequence[Result], rules: Rules) -> list[tuple[Result, Rules | None]]:
    """Each first result of a day as its own rules revise it, with those rules.

    A result of another version has none: it is evidence for the others, and stays as it is.
    """
    judges = [rules_that_judged(first, rules) for first in firsts]
    by_rules = {own: review_day(firsts, own) for own in set(judges) if own}
    return [(by_rules[own][place] if own else firsts[place], own) for place, own in enumerate(judges)]


def rules_that_judged(result: Result, present: Rules) -> Rules | None:
    """The rules that a result states, with today's register. None if this version cannot apply them."""
    if result.rules_version != RULES_VERSION:
        return None
    if result.settings == overrides(present):
        return present
    return _with_overrides(encode(result.settings), present)


@lru_cache(maxsize=256)
def _with_overrides(stated: bytes, present: Rules) -> Rules | None:
    tables: dict[str, Any] = msgspec.to_builtins(Rules())
    try:
        for dotted, value in msgspec.json.decode(stated).items():
            *sections, name = dotted.split(".")
            table = tables
            for section in sections:
                table = table[section]
            table[name] = value
        rules = msgspec.convert(tables, Rules)
    except (KeyError, TypeError, msgspec.ValidationError):
        return None
    return replace(rules, health=present.health, register=present.register)


def _before_retrieval(result: Result) -> Result:
    return replace(result, retrieval=None) if getattr(result, "retrieval", None) else result
