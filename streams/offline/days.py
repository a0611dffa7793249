"""Takes whole days through all three stages, in whichever process is free."""

from collections.abc import Callable, Sequence
from itertools import islice

import msgspec

from processors import pipeline
from processors.kinds import ANY_MESSAGE
from processors.messages import Message
from processors.results import Result
from processors.rules import RuleBook, Rules
from streams.codec import Received, encode
from streams.errors import BadInput
from streams.intake.judging import judge_each, retrieve_each, review_day
from streams.offline.spool import Held

unpack_message: Callable[[bytes], Message] = msgspec.msgpack.Decoder(ANY_MESSAGE).decode


def judge_days(book: RuleBook, days: Sequence[Sequence[Held]]) -> tuple[list[tuple[int, bytes]], list[BadInput]]:
    """Each message's place with its final result as JSON, and the messages that crashed a processor."""
    held = [one for day in days for one in day]
    received = [Received(one.origin, unpack_message(one.message)) for one in held]
    outcomes = enumerate(judge_each(received, book))
    results: dict[int, Result] = {}
    awaiting: dict[Rules, list[int]] = {}
    crashes = []
    for day in days:
        judged = {}
        for index, outcome in islice(outcomes, len(day)):
            if not isinstance(outcome, BadInput):
                judged[index] = outcome
            elif held[index].place:
                crashes.append(outcome)
        rules = book.of(received[index].message.instrument)
        for index, result in zip(judged, review_day(list(judged.values()), rules), strict=True):
            results[index] = result
            if pipeline.awaits_retrieval(result, rules):
                awaiting.setdefault(rules, []).append(index)
    for rules, indices in awaiting.items():
        scans = [(received[index].message, results[index]) for index in indices]
        results.update(zip(indices, retrieve_each(scans, rules), strict=True))
    return [(place, encode(result)) for index, result in results.items() if (place := held[index].place)], crashes
