"""A reading as the tests of a whole day see it."""

from typing import NamedTuple

SHORTEST_STEP_S = 60.0  # a triplet's length: a rate over less time is noise


class Point(NamedTuple):
    unix_s: float
    aod: float  # at 500 nm
    angstrom_exponent: float | None
    is_smoke: bool = False
