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
from streams.store.results import Amendment, StoredResult


def review_stored(
    day: Sequence[StoredResult], across_midnight: Sequence[Result], rules: Rules
) -> tuple[list[Result], list[Amendment]]:
    """The day's results after the review, in the order given, and the changes to store."""
    results, amendments = [], []
    firsts = [*(one.first for one in day), *across_midnight]
    for stored, (new, own_rules) in zip(day, reviewed(firsts, rules)[: len(day)], strict=True):
        body = _revised_json(stored, new) if own_rules else None
        result = new if body else stored.result
        awaits = own_rules is not None and pipeline.awaits_retrieval(result, own_rules)
        if body:
            amendments.append(Amendment.of(stored, new, body, awaits_retrieval=awaits))
        elif awaits and not stored.awaits_retrieval:
            amendments.append(Amendment(stored.id, stored.revision, result.instrument, awaits_retrieval=True))
        results.append(result)
    return results, amendments


def reviewed(firsts: Sequence[Result], rules: Rules) -> list[tuple[Result, Rules | None]]:
    """Each first result of a day as its own rules revise it, with those rules.

    A result of another version has none: it is evidence for the others, and stays as it is.
    """
    present = (RULES_VERSION, overrides(rules))
    if all((first.rules_version, first.settings) == present for first in firsts):
        return [(result, rules) for result in review_day(firsts, rules)]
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


def _revised_json(stored: StoredResult, new: Result) -> bytes | None:
    """None if the new result differs only by lacking a retrieval."""
    old = replace(stored.result, retrieval=None) if getattr(stored.result, "retrieval", None) else stored.result
    if new is old or new == old:
        return None
    body = encode(new)
    # Values can differ and still be written alike, as a tuple and a list are.
    old_body = stored.first_json if old is stored.first else encode(old)
    return None if body == old_body else body
