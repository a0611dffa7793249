"""What the page and `plot` must agree on when they draw a plot: its points, its limits and its extent."""

import math
from collections.abc import Sequence
from datetime import date

from processors.curves import Axis, Curve, Plot, Point, Position, Ring
from streams.wording import Limits

_LARGEST = 1e30  # an axis overflows on absurd readings
_MARGIN = 1.12
_LEAST_REACH_DEG = 0.15
_SMALLEST_DOT, _LARGEST_DOT = 2.0, 10.0


def drawn_curves(plot: Plot) -> list[Curve]:
    """The curves that have a point to draw. A point that the axes cannot show loses its `y`, and so breaks a line."""
    curves = []
    for curve in plot.curves:
        placed = [point for point in curve.points if _fits(point.x, plot.x)]
        points = [point if _fits(point.y, plot.y) else point._replace(y=None) for point in placed]
        if any(point.y is not None for point in points):
            curves.append(curve._replace(points=points))
    return curves


def band(curve: Curve) -> tuple[list[Position], list[float], list[float]]:
    """The places, and the values two standard deviations below and above the curve there."""
    known = [(one.x, one.y, 2 * one.uncertainty) for one in curve.points if one.y is not None and one.uncertainty]
    return [x for x, _, _ in known], [y - half for _, y, half in known], [y + half for _, y, half in known]


def limit_levels(plot: Plot, limits: Limits) -> list[float]:
    """Where the level lines of the limits lie. A plot of the sky has a ring in their place."""
    if plot.same_scale:
        return []
    return [bound for bound in limits.get(plot.limited_by or "", ()) if bound is not None]


def limit_ring(plot: Plot, limits: Limits) -> Ring | None:
    _, radius = limits.get(plot.limited_by or "", (None, None))
    return Ring(0, 0, radius, "Limit") if plot.same_scale and radius else None


def reach(plot: Plot, limits: Limits) -> float:
    """How far from 0 both axes of a plot of the sky extend."""
    points = [point for curve in drawn_curves(plot) for point in curve.points if point.y is not None]
    distances = [abs(value) for point in points for value in (point.x, point.y) if isinstance(value, float | int)]
    if ring := limit_ring(plot, limits):
        distances.append(1.5 * ring.radius)
    return max(_MARGIN * max(distances, default=0), _LEAST_REACH_DEG)


def dot_sizes(points: Sequence[Point]) -> list[float] | None:
    """Diameters whose areas follow the weights. None for points without weights."""
    if all(point.weight is None for point in points):
        return None
    weights = [min(max(point.weight or 0, 0), _LARGEST) for point in points]
    heaviest = max(weights) or 1.0
    return [round(_SMALLEST_DOT + (_LARGEST_DOT - _SMALLEST_DOT) * math.sqrt(one / heaviest), 1) for one in weights]


def _fits(value: Position | None, axis: Axis) -> bool:
    if value is None or isinstance(value, date):
        return value is not None
    return 1 / _LARGEST < value < _LARGEST if axis.scale == "log" else abs(value) < _LARGEST
