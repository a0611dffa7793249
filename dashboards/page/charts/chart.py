"""Turns a plain plot into a figure for plotly.js.

Colours are written `var(--name)`, and the page's script fills in the theme's.
"""

from collections.abc import Sequence
from datetime import timedelta
from html import escape
from itertools import cycle
from typing import Any

from msgspec import Struct

from dashboards.page.addresses import link_to_measurement
from dashboards.page.charts.table import LinkOf, as_table
from dashboards.plots import layout
from processors.curves import Axis, Curve, Mark, Plot, Point, Ring, Span
from streams.codec import encode
from streams.wording import SHARE, Limits, healthy_range, number, suffix

Part = dict[str, Any]

INK, MUTED, RULE, SURFACE = "var(--ink)", "var(--muted)", "var(--rule)", "var(--surface)"
BAD, WARN = "var(--bad)", "var(--warn-mark)"

# Each series differs in shape as well as in colour.
_SYMBOLS = ("circle", "diamond-open", "square-open", "triangle-up", "triangle-down-open", "star", "hexagon-open")
_SERIES_COLOURS = tuple(f"var(--series-{place})" for place in range(10))
_CROSSED_OUT = {"color": BAD, "symbol": "x-thin-open", "size": 7, "line": {"width": 1.3}}
_STYLE_MARKERS: dict[str, Part] = {
    "masked": _CROSSED_OUT,
    "centre": {"color": INK, "symbol": "cross-thin-open", "size": 12, "line": {"width": 2}},
    "band": {"color": _SERIES_COLOURS[0], "size": 3},
    "earlier": {"color": MUTED, "symbol": "circle-open", "size": 6},
}
_VERDICT_MARKERS: dict[str, Part] = {
    "clear": {"color": _SERIES_COLOURS[0], "symbol": "circle", "size": 7},
    "partial": {"color": WARN, "symbol": "triangle-up", "size": 8},
    "rejected": _CROSSED_OUT,
}
_HATCHES: dict[str | None, str] = {"partial": "/", "rejected": "x"}
_MODES = {"joined": "lines+markers", "line": "lines", "band": "lines+markers"}
_SCALES: dict[str, Part] = {
    "linear": {},
    "log": {"type": "log", "dtick": "D2", "minorloglabels": "complete"},
    "time": {
        "type": "date",
        "tickformat": "%H:%M",
        "hoverformat": "%H:%M:%S",
        "nticks": 7,
        "ticklabeloverflow": "allow",
    },
    "days": {"type": "date", "tickformat": "%-d %b", "hoverformat": "%Y-%m-%d", "nticks": 5, "tickangle": 0},
}
TALL_PX, _LOW_PX, _SMALL_PX = 340, 220, 120
_FRAME_PX, _ROW_PX = 90, 40
_DAY_MS = 86_400_000
_BAR_MS = 0.8 * _DAY_MS  # plotly.js cannot tell it from a single bar
_FEW_DAYS = timedelta(days=4)  # plotly.js would name each of them twice
_CROWDED = 4  # curves, beyond which a chart needs more height


class Chart(Struct, kw_only=True):
    key: str
    title: str
    caption: str
    traces: list[Part]
    layout: Part
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    height_px: int = TALL_PX

    @property
    def tall(self) -> bool:
        return self.height_px >= TALL_PX

    def figure(self) -> str:
        return encode({"data": self.traces, "layout": self.layout}).decode()


def _link_to_result(point: Point) -> str | None:
    return link_to_measurement(point.result) if point.result else None


def chart_of(plot: Plot, limits: Limits, link_of: LinkOf = _link_to_result) -> Chart:
    """The figure, and the table that says the same. `link_of` gives the address that a click on a point opens."""
    curves = layout.drawn_curves(plot)
    markers = (
        {"color": colour, "symbol": symbol, "size": 6}
        for colour, symbol in zip(cycle(_SERIES_COLOURS), cycle(_SYMBOLS))
    )
    traces = []
    for curve in curves:
        is_series = curve.style != "line"
        marker = _VERDICT_MARKERS.get(curve.verdict or "") or _STYLE_MARKERS.get(curve.style)
        traces.append(_trace(curve, marker or (next(markers) if is_series else {"color": INK}), link_of))
    bands = [_band(curve) for curve in curves if curve.style == "band"]
    columns, rows = as_table(plot, link_of)
    return Chart(
        key=plot.key,
        title=plot.title,
        caption=_caption(plot, limits),
        traces=[*bands, *traces],
        layout=_layout(plot, limits),
        columns=columns,
        rows=rows,
        height_px=_height_px(plot, len(curves)),
    )


def hatched(colour: str, hatch: str) -> Part:
    """A filled marker that differs in pattern as well as in colour."""
    return {"color": colour, "pattern": {"shape": hatch, "size": 5, "fgcolor": SURFACE, "bgcolor": colour}}


def _height_px(plot: Plot, curve_count: int) -> int:
    if _is_banded(plot):
        return _SMALL_PX
    if plot.y.tick_names:
        return _FRAME_PX + _ROW_PX * len(plot.y.tick_names)
    return _LOW_PX if plot.x.scale in ("time", "days") and curve_count <= _CROWDED else TALL_PX


def _trace(curve: Curve, marker: Part, link_of: LinkOf) -> Part:
    points = curve.points
    trace: Part = {"name": escape(curve.name, quote=False), "x": [p.x for p in points], "y": [p.y for p in points]}
    if any(links := [link_of(point) for point in points]):
        trace["customdata"] = links
    if any(notes := [point.note or (number(point.weight) if point.weight else "") for point in points]):
        trace["hovertext"] = [escape(note, quote=False) for note in notes]
    if curve.style == "bars":
        return trace | {
            "type": "bar",
            "width": _BAR_MS,
            "marker": hatched(marker["color"], _HATCHES.get(curve.verdict, "")),
        }
    if sizes := layout.dot_sizes(points):
        marker = marker | {"size": sizes, "line": {"width": 0}}
    line = {"color": marker["color"], "width": 1.5 if curve.style == "line" else 1}
    return trace | {"type": "scatter", "mode": _MODES.get(curve.style, "markers"), "marker": marker, "line": line}


def _band(curve: Curve) -> Part:
    places, low, high = layout.band(curve)
    outline = {"x": [*places, *places[::-1]], "y": [round(y, 4) for y in (*high, *low[::-1])]}
    look = {"mode": "lines", "line": {"width": 0}, "fill": "toself", "fillcolor": "var(--first-middle)", "opacity": 0.5}
    return {"type": "scatter", **outline, **look, "hoverinfo": "skip", "showlegend": False}


def _caption(plot: Plot, limits: Limits) -> str:
    if _is_banded(plot):
        return plot.caption
    sentences = [plot.caption]
    if bounds := limits.get(plot.limited_by or ""):
        sentences.append(f"Dashed: the healthy range, {healthy_range(bounds, plot.y.unit)}.")
    if plot.spans:
        sentences.append(f"Shaded: {', '.join(dict.fromkeys(f'“{span.name}”' for span in plot.spans))} was open.")
    sentences += [f"Solid ring: {ring.name.lower()}." for ring in plot.rings]
    return " ".join(sentences).strip()


def _layout(plot: Plot, limits: Limits) -> Part:
    x_axis, y_axis = _axis(plot.x), _axis(plot.y)
    levels = layout.limit_levels(plot, limits)
    shapes = [*map(_shade, plot.spans), *map(_level, levels), *map(_ring, plot.rings)]
    shapes += [_upright(mark, place) for place, mark in enumerate(plot.marks)]
    if ring := layout.limit_ring(plot, limits):
        shapes.append(_ring(ring) | {"line": _LIMIT_LINE, "fillcolor": "var(--good-wash)", "layer": "below"})
    if plot.same_scale:
        reach = layout.reach(plot, limits)
        square = {"range": [-reach, reach], "constrain": "domain", "zeroline": True, "autorange": False}
        x_axis |= square
        y_axis |= square | {"scaleanchor": "x", "range": [reach, -reach] if plot.y.downward else [-reach, reach]}
    hover = "x unified" if plot.x.scale == "days" else "closest"
    drawn: Part = {"xaxis": x_axis, "yaxis": y_axis, "shapes": shapes, "barmode": "stack", "hovermode": hover}
    if _is_banded(plot):
        x_axis["nticks"], y_axis["zeroline"] = 3, True
        drawn |= {"showlegend": False, "margin": {"t": 4, "l": 34, "r": 4, "b": 20}}
    return drawn


def _is_banded(plot: Plot) -> bool:
    """Such plots are small, and stand side by side under one caption."""
    return any(curve.style == "band" for curve in plot.curves)


def _axis(axis: Axis) -> Part:
    drawn: Part = {"title": {"text": axis.title}, **_SCALES[axis.scale]}
    drawn |= {"tickformat": ".3~%"} if axis.unit == SHARE else {"ticksuffix": suffix(axis.unit)}
    if axis.from_zero:
        drawn["rangemode"] = "tozero"
    if axis.downward:
        drawn["autorange"] = "reversed"
    if axis.ends:
        drawn |= {"range": sorted(axis.ends, reverse=axis.downward), "autorange": False}
    if axis.scale == "days" and axis.ends and axis.ends[1] - axis.ends[0] <= _FEW_DAYS:  # type: ignore[operator]
        drawn["dtick"] = _DAY_MS
    if axis.ticks:
        drawn["tickvals"] = axis.ticks
    if axis.tick_names:
        # Inside, the names take no margin, and the hours line up with the next chart's.
        drawn |= {"ticktext": axis.tick_names, "ticklabelposition": "inside top", "ticklabelshift": 6}
    return drawn


_LIMIT_LINE = {"color": BAD, "width": 1, "dash": "dash"}
_FULL_HEIGHT = {"yref": "paper", "y0": 0, "y1": 1}


def _level(y: float) -> Part:
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": _LIMIT_LINE}


def _upright(mark: Mark, place: int) -> Part:
    """The labels stand at the top and the bottom in turn, so that two near marks do not cover each other."""
    position, anchor = ("start", "bottom") if place % 2 else ("end", "top")
    label = {"text": mark.name, "textposition": position, "textangle": 0, "xanchor": "left", "yanchor": anchor}
    line = {"color": MUTED, "width": 1.5, "dash": "dot"}
    return {"type": "line", "x0": mark.x, "x1": mark.x, **_FULL_HEIGHT, "line": line, "label": label}


def _shade(span: Span) -> Part:
    box = {"x0": span.start, "x1": span.end, **_FULL_HEIGHT}
    return {"type": "rect", **box, "fillcolor": "var(--bad-wash)", "line": {"width": 0}, "layer": "below"}


def _ring(ring: Ring) -> Part:
    box = {"x0": ring.x - ring.radius, "x1": ring.x + ring.radius}
    box |= {"y0": ring.y - ring.radius, "y1": ring.y + ring.radius}
    return {"type": "circle", **box, "line": {"color": INK, "width": 1.5}}
