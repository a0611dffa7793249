"""A reading as the tests of a whole day see it."""

from msgspec import Struct

SHORTEST_STEP_S = 60.0  # a triplet's length: a rate over less time is noise


class Point(Struct, frozen=True, cache_hash=True, gc=False):
    unix_s: float
    aod: float  # at 500 nm
    angstrom_exponent: float | None
    is_smoke: bool = False
