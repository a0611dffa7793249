"""A day's results with every known error taken out: the values to use."""

from collections.abc import Sequence

from processors.correction import Correction
from processors.messages import Message
from processors.results import Result
from processors.rules import Rules


def deliver(messages: Sequence[Message], reviewed: list[Result], correction: Correction, rules: Rules) -> list[Result]:
    """One instrument's solar day at a site, in order of time, with a result for each message. It may change those."""
    return reviewed
