"""Each measurement's message with its final result, in the order of the input."""

from collections.abc import Iterable, Iterator

from processors.messages import Message
from processors.results import Result
from streams.codec import Batch
from streams.days import Complain
from streams.offline.evaluation import _first_place, evaluated_days
from streams.settings import Settings


def check_batches(
    batches: Iterable[Batch], settings: Settings, complain: Complain
) -> Iterator[list[tuple[Message, Result]]]:
    days = evaluated_days(batches, settings, complain)
    pairs = [pair for day in days for pair in zip(day.measurements, day.results, strict=True)]
    yield [(one.message, result) for one, result in sorted(pairs, key=lambda pair: _first_place(pair[0]))]
