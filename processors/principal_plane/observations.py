"""What these results tell the diagnosis."""

from collections.abc import Iterator, Sequence

from processors.observations import Observation
from processors.principal_plane.result import PrincipalPlaneResult
from processors.rules import Rules


def observations(day: Sequence[PrincipalPlaneResult], rules: Rules) -> Iterator[Observation]:
    yield from ()
