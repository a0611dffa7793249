"""A day's results with every known error taken out: the values to use."""

from collections.abc import Sequence

from processors import pipeline
from processors.calibration.darks import with_darks
from processors.correction import NO_CORRECTION, Correction
from processors.messages import Message
from processors.results import Result
from processors.rules import RuleBook, Rules


def deliver(messages: Sequence[Message], reviewed: list[Result], correction: Correction, rules: Rules) -> list[Result]:
    """One instrument's solar day at a site, in order of time, with a result for each message.

    An error spoils the screening as well as the values, so a day that has one is judged again without it.
    """
    with_dark_counts = with_darks(messages)
    if correction == NO_CORRECTION and with_dark_counts is messages:
        return reviewed
    return pipeline.review(pipeline.judge(with_dark_counts, RuleBook(rules), correction), rules)
