"""What these results tell the diagnosis."""

from collections.abc import Iterator, Sequence

from processors.almucantar.result import AlmucantarResult
from processors.observations import Observation
from processors.rules import Rules


def observations(day: Sequence[AlmucantarResult], rules: Rules) -> Iterator[Observation]:
    yield from ()
