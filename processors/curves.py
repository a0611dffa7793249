"""Plain curves and figures, which the page and `plot` both draw. They say what is shown, and never how it looks.

No text from a message belongs in them, since both libraries read markup in their labels.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import reduce
from typing import Any, Literal, NamedTuple

from msgspec import Struct

from processors.results import Result, Verdict

Position = float | date  # a time is a date too
# "points" and "joined" are readings. "line" is derived from them. "masked" is crossed out, and "centre" marks a spot.
# "bars" are stacked, and "earlier" steps back behind the rest. "band" is a line within two standard deviations.
Style = Literal["points", "joined", "line", "masked", "centre", "bars", "earlier", "band"]


class Point(NamedTuple):
    x: Position
    y: float | None  # None breaks a line, and stands in the table only
    note: str = ""  # such as why it was masked
    uncertainty: float | None = None  # one standard deviation of `y`
    weight: float | None = None  # a third value, drawn as the point's size
    result: Result | None = None  # the measurement that a click opens


class Curve(NamedTuple):
    name: str
    points: Sequence[Point]
    style: Style = "points"
    verdict: Verdict | None = None  # gives the curve that verdict's colour


class Axis(NamedTuple):
    title: str
    unit: str = ""  # "%" shows a share from 0 to 1 as a percentage
    scale: Literal["linear", "log", "time", "days"] = "linear"
    from_zero: bool = False
    downward: bool = False
    ticks: Sequence[float] = ()
    tick_names: Sequence[str] = ()
    ends: tuple[Position, Position] | None = None


class Mark(NamedTuple):
    """An upright line."""

    x: Position
    name: str


class Span(NamedTuple):
    """A shaded part of the x axis."""

    start: Position
    end: Position
    name: str


class Ring(NamedTuple):
    x: float
    y: float
    radius: float
    name: str


class Plot(Struct, kw_only=True):
    key: str  # unique among the plots of one measurement or day
    title: str
    caption: str = ""
    x: Axis
    y: Axis
    curves: Sequence[Curve]
    marks: Sequence[Mark] = ()
    spans: Sequence[Span] = ()
    rings: Sequence[Ring] = ()
    same_scale: bool = False  # on both axes
    # A quantity of the diagnosis. Its limits are drawn as level lines or, with `same_scale`, as a ring around 0.
    limited_by: str | None = None


class Figure(NamedTuple):
    """A number that a kind's results hold."""

    field: str  # a dot leads into a part of the result, which may be absent
    title: str
    unit: str = ""
    quantity: str | None = None  # the quantity of the diagnosis whose limits it is shown against
    has_limits: Callable[[Any], bool] | None = None  # for a result; a ratio of raw counts has none

    def of(self, result: Result) -> Any:
        return reduce(lambda part, name: part and getattr(part, name), self.field.split("."), result)

    def limited_by(self, results: Iterable[Result]) -> str | None:
        """The quantity, if its limits hold for all these results."""
        return self.quantity if self.has_limits is None or all(map(self.has_limits, results)) else None


TIME = Axis("Time (UTC)", scale="time")


def points_of(x: Iterable[Position], y: Iterable[float | None]) -> list[Point]:
    return [Point(*pair) for pair in zip(x, y, strict=True)]


def along_the_day(key: str, title: str, figures: Sequence[Figure], results: Sequence[Result]) -> list[Plot]:
    """One plot of figures that share a unit and limits, against time. No plot where the day has no such value."""
    curves = []
    for figure in figures:
        values = [(result, figure.of(result)) for result in results]
        points = [Point(result.time, value, result=result) for result, value in values if value is not None]
        if points:
            curves.append(Curve(figure.title, points))
    if not curves:
        return []
    y_axis, limited_by = Axis("", figures[0].unit), figures[0].limited_by(results)
    return [Plot(key=key, title=title, x=TIME, y=y_axis, curves=curves, limited_by=limited_by)]
