"""Draws plain plots with matplotlib, for files and reports. The page draws the same ones with plotly.js."""

import io
import math
import textwrap
from collections.abc import Sequence
from itertools import cycle
from threading import Lock
from typing import Any

import numpy as np
from matplotlib import axis as mpl_axis
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from dashboards.plots import layout
from dashboards.plots.figure import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from processors.curves import Axis, Curve, Plot
from streams.wording import Limits, number

_SERIES_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", "#000000", "#8c6d31", "#7b4fb5", "#999933", GREY)
_VERDICT_COLOURS: dict[str | None, str] = {"clear": BLUE, "partial": ORANGE, "rejected": RED}
_SERIES_MARKERS = "osD^v<>phP"
_FIXED_STYLES: dict[str, dict[str, Any]] = {
    "line": {"color": "black", "linewidth": 0.9},
    "band": {"color": BLUE, "linewidth": 1.2, "marker": ".", "markersize": 2},
    "masked": {"color": RED, "marker": "x", "markersize": 6, "linestyle": ""},
    "centre": {"color": "black", "marker": "+", "markersize": 11, "linestyle": ""},
    "earlier": {"color": GREY, "marker": "o", "markersize": 3.5, "fillstyle": "none", "linestyle": ""},
}
_LIMIT_STYLE: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 0.8, "label": "Limit"}
_SAVING = Lock()  # matplotlib's settings are global, and the server may make two reports at once
_NO_LIMITS: Limits = {}
_PANEL_HEIGHT_IN, _HISTORY_HEIGHT_IN = 3.0, 1.9
_ACROSS, _SMALL_HEIGHT_IN = 4, 1.15
_DATE_FORMATS = {"time": "%H:%M", "days": "%d %b"}
_DAYS_NAMED_BY_MONTH = 200
_SVG_AXES = (0.1, 0.13, 0.62, 0.74)  # left, bottom, width and height; fixed, so that a column of plots lines up
_LEGEND_LINE_IN = 0.19
_TICK_DIGITS = 12  # a tick at 1e-17 is meant to be at 0
_LEGEND_COLUMNS = 22  # what fits beside those axes
_MOST_NOTES = 6  # more reasons than this would bury the legend


def draw(heading: Sequence[str], plots: Sequence[Plot], limits: Limits = _NO_LIMITS) -> Figure:
    """The plots in one column, under the lines of the heading."""
    heights_in = [_HISTORY_HEIGHT_IN if plot.x.scale == "days" else _PANEL_HEIGHT_IN for plot in plots]
    figure = new_figure(*heading, height_in=1.0 + sum(heights_in))
    if plots:
        column = figure.subplots(len(plots), squeeze=False, height_ratios=heights_in)[:, 0]
        for axes, plot in zip(column, plots, strict=True):
            _draw_plot(axes, plot, limits)
    return figure


def as_svg(plot: Plot, limits: Limits = _NO_LIMITS, *, width_in: float = 7.0, height_in: float = 2.2) -> str:
    """One plot as an `<svg>` element that needs nothing from outside, and is the same each time."""
    figure = Figure(figsize=(width_in, height_in))
    axes = figure.add_axes(_SVG_AXES)
    _draw_plot(axes, plot, limits)
    if legend := axes.get_legend():
        lines = sum(text.get_text().count("\n") + 1 for text in legend.get_texts())
        figure.set_figheight(max(height_in, lines * _LEGEND_LINE_IN))
    return _svg(figure, plot.key)


def side_by_side_as_svg(plots: Sequence[Plot], limits: Limits, *, width_in: float = 7.0) -> str:
    """Small plots that share both axes, in rows and with no legend."""
    rows = math.ceil(len(plots) / _ACROSS)
    figure = Figure(figsize=(width_in, _SMALL_HEIGHT_IN * rows))
    margins = {"left": 0.08, "right": 0.98, "top": 1 - 0.2 / rows, "bottom": 0.2 / rows}
    grid = figure.add_gridspec(rows, _ACROSS, wspace=0.1, hspace=0.65, **margins)
    for place, plot in enumerate(plots):
        axes = figure.add_subplot(grid[place])
        _draw_plot(axes, plot, limits, most_ticks=3)
        axes.tick_params(labelleft=place % _ACROSS == 0, labelsize=7)
        if legend := axes.get_legend():
            legend.remove()
    return _svg(figure, plots[0].key)


def _svg(figure: Figure, key: str) -> str:
    text = io.StringIO()
    with _SAVING, rc_context({"svg.fonttype": "none", "svg.hashsalt": key}):
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return text.getvalue()[text.getvalue().index("<svg") :]


def _draw_plot(axes: Axes, plot: Plot, limits: Limits, most_ticks: int = 7) -> None:
    curves = layout.drawn_curves(plot)
    axes.set_title(plot.title, fontsize=9, loc="left", fontweight="bold")
    _draw_curves(axes, curves)
    if not curves and not plot.spans:
        axes.text(0.5, 0.5, "No reading can be drawn.", color=GREY, ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    _draw_guides(axes, plot, limits)
    _set_scales(axes, plot, limits)
    _set_ticks(axes.xaxis, plot.x, most_ticks)
    _set_ticks(axes.yaxis, plot.y, most_ticks)
    axes.tick_params(labelsize=8)
    axes.grid(alpha=0.25)
    handles, labels = axes.get_legend_handles_labels()
    named = {_wrapped(label): handle for label, handle in zip(labels, handles, strict=True)}
    axes.legend(named.values(), named, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _wrapped(label: str) -> str:
    return "\n".join(textwrap.fill(line, _LEGEND_COLUMNS) for line in label.splitlines())


def _draw_curves(axes: Axes, curves: Sequence[Curve]) -> None:
    series = zip(cycle(_SERIES_COLOURS), cycle(_SERIES_MARKERS))
    stacked: Any = 0.0
    for curve in curves:
        x: Any = [point.x for point in curve.points]
        y = np.array([point.y for point in curve.points], dtype=float)
        if curve.style in _FIXED_STYLES:
            axes.plot(x, y, label=_label(curve), **_FIXED_STYLES[curve.style])
            _draw_uncertainty(axes, curve)
            continue
        colour, marker = next(series)
        colour = _VERDICT_COLOURS.get(curve.verdict, colour)
        if curve.style == "bars":
            axes.bar(x, y, bottom=stacked, color=colour, label=curve.name)
            stacked = stacked + np.nan_to_num(y)
        elif sizes := layout.dot_sizes(curve.points):
            axes.scatter(x, y, s=np.square(sizes) / 2, color=colour, linewidths=0, label=curve.name)
        else:
            line = "-" if curve.style == "joined" else ""
            axes.plot(x, y, color=colour, marker=marker, markersize=3, linestyle=line, linewidth=0.8, label=curve.name)


def _label(curve: Curve) -> str:
    """A file has nothing to hover over, so the points' notes stand in the legend."""
    notes = list(dict.fromkeys(point.note.partition(":")[0] for point in curve.points if point.note))
    return "\n".join([f"{curve.name}:", *notes]) if 0 < len(notes) <= _MOST_NOTES else curve.name


def _draw_uncertainty(axes: Axes, curve: Curve) -> None:
    places, low, high = layout.band(curve)
    if places:
        x: Any = places
        axes.fill_between(x, low, high, color=BLUE if curve.style == "band" else GREY, alpha=0.3, lw=0)


def _draw_guides(axes: Axes, plot: Plot, limits: Limits) -> None:
    timed: Any = axes  # matplotlib takes dates, though its types do not say so
    for level in layout.limit_levels(plot, limits):
        axes.axhline(level, **_LIMIT_STYLE)
    if limit := layout.limit_ring(plot, limits):
        axes.add_patch(Circle((limit.x, limit.y), limit.radius, fill=False, **_LIMIT_STYLE))
    for ring in plot.rings:
        axes.add_patch(Circle((ring.x, ring.y), ring.radius, fill=False, color="black", label=ring.name))
    for span in plot.spans:
        timed.axvspan(span.start, span.end, color=RED, alpha=0.15, linewidth=0, label=span.name)
    dashes = dict(zip(dict.fromkeys(mark.name for mark in plot.marks), cycle([":", "-.", "-"])))
    for mark in plot.marks:
        timed.axvline(mark.x, color="black", linewidth=0.8, linestyle=dashes[mark.name], label=mark.name)


def _set_scales(axes: Axes, plot: Plot, limits: Limits) -> None:
    axes.set(xlabel=plot.x.title, ylabel=plot.y.title)
    if plot.x.scale == "log":
        axes.set_xscale("log")
    if plot.y.scale == "log":
        axes.set_yscale("log", nonpositive="mask")
    if plot.x.ends:
        axes.set(xlim=plot.x.ends)
    if plot.y.ends:
        axes.set(ylim=plot.y.ends)
    if plot.same_scale:
        reach = layout.reach(plot, limits)
        axes.set(aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))
    if plot.x.from_zero:
        axes.set_xlim(left=min(0, axes.get_xlim()[0]))
    if plot.y.from_zero:
        low, high = axes.get_ylim()
        axes.set_ylim(min(0, low), max(0, high))
    if plot.y.downward:
        axes.invert_yaxis()


def _set_ticks(drawn: mpl_axis.Axis, axis: Axis, most_dates: int) -> None:
    drawn.label.set_fontsize(9)
    if axis.scale in _DATE_FORMATS:
        first_day, last_day = drawn.get_view_interval()
        pattern = "%b %Y" if last_day - first_day > _DAYS_NAMED_BY_MONTH else _DATE_FORMATS[axis.scale]
        ticks: Any = MaxNLocator(most_dates - 1, integer=True, prune="both")  # of whole days
        if axis.scale == "time":
            ticks = AutoDateLocator(minticks=2, maxticks=most_dates)  # type: ignore[no-untyped-call]
        drawn.set(major_locator=ticks, major_formatter=DateFormatter(pattern))  # type: ignore[no-untyped-call]
        return
    drawn.set_major_formatter(FuncFormatter(lambda value, _: number(round(float(value), _TICK_DIGITS), axis.unit)))
    drawn.set_minor_formatter(NullFormatter())
    if axis.ticks:
        drawn.set_ticks(axis.ticks, axis.tick_names or None)
