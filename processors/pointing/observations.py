"""What these results tell the diagnosis."""

from collections.abc import Iterator, Sequence

from processors.observations import Observation
from processors.pointing.result import CrossResult, MatrixResult
from processors.rules import Rules


def cross_observations(day: Sequence[CrossResult], rules: Rules) -> Iterator[Observation]:
    yield from ()


def matrix_observations(day: Sequence[MatrixResult], rules: Rules) -> Iterator[Observation]:
    yield from ()
