"""What these results tell the diagnosis."""

from collections.abc import Iterator, Sequence

from processors.direct_sun.result import DirectSunResult
from processors.observations import Observation
from processors.rules import Rules


def observations(day: Sequence[DirectSunResult], rules: Rules) -> Iterator[Observation]:
    yield from ()
