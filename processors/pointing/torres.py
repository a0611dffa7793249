"""The centre of a cross's branch and of a matrix, as Torres et al. (2013) find them."""

import numpy as np

from processors.arrays import Floats

LOWEST_LEVEL = 0.2  # of the peak
_BRANCH_LEVELS = np.linspace(LOWEST_LEVEL, 0.8, 7)
_CONTOUR_LEVELS = np.linspace(LOWEST_LEVEL, 0.8, 13)
_LEAST_CONTOUR_POINTS = 12


def midpoints_centre_deg(offset_deg: Floats, signal: Floats) -> float | None:
    """The mean midpoint at 20%, 30%, … 80% of the peak. None if a side never falls to 20%."""
    top = int(signal.argmax())
    levels = _BRANCH_LEVELS * signal[top]
    sides_deg = []
    for side in (slice(top, None), slice(top, None, -1)):
        angle_deg, falling = offset_deg[side], signal[side]
        after = (falling < levels[:, None]).argmax(axis=1)
        if not after.all():
            return None
        share = (falling[after - 1] - levels) / (falling[after - 1] - falling[after])
        sides_deg.append(angle_deg[after - 1] + share * (angle_deg[after] - angle_deg[after - 1]))
    return float(np.mean(sides_deg))


def ellipses_centre_deg(horizontal_deg: Floats, vertical_deg: Floats, signal: Floats) -> tuple[float, float] | None:
    """The mean centre (horizontal, vertical) of ellipses fitted to the contours at 20%, 25%, … 80% of the peak.

    The arguments are grids. None if some contour is no ellipse.
    """
    points_deg = np.stack([horizontal_deg, vertical_deg], axis=-1)
    centres_deg = []
    for level in _CONTOUR_LEVELS * signal.max():
        along_columns = _crossings(points_deg, signal - level)
        along_rows = _crossings(points_deg.swapaxes(0, 1), signal.T - level)
        centre_deg = _ellipse_centre(np.vstack([along_columns, along_rows]))
        if centre_deg is None:
            return None
        centres_deg.append(centre_deg)
    horizontal, vertical = np.mean(centres_deg, axis=0)
    return float(horizontal), float(vertical)


def _crossings(points_deg: Floats, excess: Floats) -> Floats:
    """Where the excess changes sign between neighbours along the first axis."""
    changes = (excess[:-1] > 0) != (excess[1:] > 0)
    before, after = excess[:-1][changes], excess[1:][changes]
    start_deg, end_deg = points_deg[:-1][changes], points_deg[1:][changes]
    return np.asarray(start_deg + (before / (before - after))[:, None] * (end_deg - start_deg))


def _ellipse_centre(points_deg: Floats) -> Floats | None:
    """Least squares on the conic a x² + b xy + (1 − a) y² + d x + e y + f = 0."""
    if len(points_deg) < _LEAST_CONTOUR_POINTS:
        return None
    x, y = points_deg.T
    terms = np.column_stack([x * x - y * y, x * y, x, y, np.ones_like(x)])
    a, b, d, e, _ = np.linalg.lstsq(terms, -y * y, rcond=None)[0]
    if 4 * a * (1 - a) <= b * b:
        return None
    return np.asarray(np.linalg.solve([[2 * a, b], [b, 2 * (1 - a)]], [-d, -e]), dtype=np.float64)
