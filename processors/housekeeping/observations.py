"""What these results tell the diagnosis."""

from collections.abc import Iterator, Sequence

from processors.housekeeping.result import DarkResult, StatusResult
from processors.observations import Observation
from processors.rules import Rules


def status_observations(day: Sequence[StatusResult], rules: Rules) -> Iterator[Observation]:
    yield from ()


def dark_observations(day: Sequence[DarkResult], rules: Rules) -> Iterator[Observation]:
    yield from ()
