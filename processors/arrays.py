"""Short names for the array types, and statistics of a few finite values, for which NumPy's take long to start."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


def floats(values: Sequence[object]) -> Floats:
    """None becomes NaN."""
    return np.array(values, dtype=np.float64)


def middle(values: Floats) -> float:
    """The median."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def span(values: Floats) -> float:
    """The largest less the smallest."""
    listed: list[float] = values.tolist()
    return max(listed) - min(listed)


def column_means(values: Floats) -> Floats:
    means: Floats = np.add.reduce(values) / len(values)
    return means
