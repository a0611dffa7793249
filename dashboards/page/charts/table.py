"""A plain plot as a table, for those who cannot see it or want its numbers."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import lru_cache

from markupsafe import Markup, escape

from processors.curves import Axis, Plot, Point, Position
from streams.wording import number

LinkOf = Callable[[Point], str | None]

_LINK = Markup('<a href="{}">{}</a>')
_TIME_FORMATS = {"time": "%H:%M:%S", "days": "%Y-%m-%d"}
_formatted = lru_cache(maxsize=1024)(format)  # the charts of one view share their days


def as_table(plot: Plot, link_of: LinkOf) -> tuple[list[str], list[list[str]]]:
    """The columns' heads and the rows: a column for each curve, and a row for each place on the x axis.

    A row links to what a click on its points opens, once for each address, so that a keyboard gets there too.
    """
    curves = [curve for curve in plot.curves if curve.points]
    cells: dict[tuple[Position, int], list[str]] = defaultdict(lambda: [""] * len(curves))
    linked = set()
    for column, curve in enumerate(curves):
        repeats: dict[Position, int] = defaultdict(int)
        for point in curve.points:
            if point.y is not None or point.note or plot.x.scale != "days":  # there it only breaks the line
                row, text, address = (point.x, repeats[point.x]), _cell(point, plot.y), link_of(point)
                if address and (row, address) not in linked:
                    linked.add((row, address))
                    text = _LINK.format(address, text)
                cells[row][column] = text
                repeats[point.x] += 1
    places = sorted(cells, reverse=plot.x.scale == "days")
    heads = [plot.x.title or "Day", *(curve.name for curve in curves)]
    return heads, [[_position(x, plot.x), *cells[x, repeat]] for x, repeat in places]


def rows_as_html(rows: Iterable[Sequence[object]]) -> Markup:
    """A template would take several times as long over a view's thousands of cells."""
    return Markup("".join([f"<tr>{''.join(map(_cell_as_html, row))}</tr>" for row in rows]))


@lru_cache(maxsize=8192, typed=True)
def _cell_as_html(cell: object) -> str:
    return f"<td>{escape(cell)}</td>"


def _cell(point: Point, axis: Axis) -> str:
    text = _position(point.y, axis)
    if point.uncertainty is not None:
        text += f" ± {number(point.uncertainty, axis.unit)}"
    if point.weight is not None:
        text += f": {number(point.weight)}"
    return f"{text} ({point.note})" if point.note else text


def _position(value: Position | None, axis: Axis) -> str:
    if isinstance(value, date):
        return _formatted(value, _TIME_FORMATS[axis.scale])
    if axis.tick_names and value in axis.ticks:
        return axis.tick_names[axis.ticks.index(value)]
    return number(value, axis.unit)
