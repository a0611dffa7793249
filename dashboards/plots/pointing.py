"""A cross or a matrix: its readings around the source, with the centre and the field that they give."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from dashboards.plots.figure import BLUE, GREY, ORANGE, RED, heading_of, listed, new_figure
from processors.arrays import Floats
from processors.pointing.message import Cross, Matrix
from processors.pointing.offsets import Readings, as_commanded, sun_centred
from processors.pointing.result import CrossResult, MatrixResult, PointingResult
from processors.pointing.screening import is_present
from processors.rules import Rules

_LARGEST_SIGNAL = 1e30  # an axis overflows on absurd readings
_LEAST_ZOOM_DEG = 0.15


def draw_cross(message: Cross, result: CrossResult, rules: Rules) -> Figure:
    """Each pair of opposite branches, which coincide on a sound robot, and the centre against its limit."""
    readings, note = _readings(message)
    figure = new_figure(*heading_of(result), _figures(result), note, height_in=7.5)
    panels = figure.subplot_mosaic([["zenith", "centre"], ["azimuth", "centre"]], width_ratios=(2, 1))
    for axis, way, along_deg, error_deg, gap_deg in (
        ("zenith", "Vertical", readings.vertical_deg, result.vertical_error_deg, result.vertical_branch_gap_deg),
        (
            "azimuth",
            "Horizontal",
            readings.horizontal_deg,
            result.horizontal_error_deg,
            result.horizontal_branch_gap_deg,
        ),
    ):
        axes = panels[axis]
        numbers = [number for number, branch in enumerate(message.branches) if branch.axis == axis]
        for number, (colour, style) in zip(numbers, cycle([(BLUE, "o-"), (ORANGE, "s--")]), strict=False):
            own = readings.branch == number
            label = f"Branch {number}"
            axes.plot(along_deg[own], readings.signal[own], style, color=colour, markersize=3, lw=1, label=label)
        if error_deg is not None:
            axes.axvline(error_deg, color="black", linewidth=0.8, label="Centre")
        if gap_deg is not None:
            limit_deg = rules.pointing.max_branch_gap_deg
            axes.set_title(f"Branches {gap_deg:.3f}° apart; the limit is {limit_deg:g}°", fontsize=9)
        axes.set(xlabel=f"{way} offset (°)", ylabel="Signal")
        _finish(axes, "No branch was measured.")
    _draw_centre(panels["centre"], result, rules.health.max_pointing_error_deg)
    return figure


def draw_matrix(message: Matrix, result: MatrixResult, rules: Rules) -> Figure:
    """The signal on the sky, and against the angle from the centre, where a round field gives one curve."""
    readings, note = _readings(message)
    figure = new_figure(*heading_of(result), _figures(result), note, height_in=5.8)
    sky, profile = figure.subplots(1, 2, width_ratios=(3, 2))
    x_deg, y_deg, missing = readings.horizontal_deg, readings.vertical_deg, np.isnan(readings.signal)
    if not missing.all():
        cells = sky.scatter(x_deg, y_deg, c=readings.signal, s=60, marker="s", cmap="Blues", linewidths=0)
        figure.colorbar(cells, ax=sky, location="bottom", label="Signal", aspect=35)
    if missing.any():
        sky.plot(x_deg[missing], y_deg[missing], "x", color=RED, label="Missing")
    if centre_deg := _centre_deg(result):
        sky.plot(*centre_deg, "+", color=ORANGE, markersize=12, markeredgewidth=2, label="Centre")
        if message.source == "sun":  # in the laboratory the head is aimed by hand
            sky.add_patch(_limit(rules.health.max_pointing_error_deg))
    if centre_deg and result.field_of_view_deg:
        radius_deg = result.field_of_view_deg / 2
        sky.add_patch(Circle(centre_deg, radius_deg, fill=False, color="black", label="Field of view"))
        profile.axvline(radius_deg, color="black", linewidth=0.8, label="Half the field of view")
    if not missing.all():
        from_x_deg, from_y_deg = centre_deg or (0.0, 0.0)
        profile.plot(np.hypot(x_deg - from_x_deg, y_deg - from_y_deg), readings.signal, ".", color=BLUE, markersize=3)
    profile.set(xlabel=f"Angle from the {'centre' if centre_deg else 'origin'} (°)", ylabel="Signal")
    _as_sky(sky)
    for axes in (sky, profile):
        _finish(axes, "No reading can be drawn.")
    return figure


def _readings(message: Cross | Matrix) -> tuple[Readings, str]:
    """With NaN for what cannot be drawn, and a note on what the offsets mean."""
    if readings := sun_centred([message])[0]:
        note = "A laboratory source." if readings.solar_zenith_deg is None else "The Sun's motion is taken out."
    else:
        readings, note = as_commanded(message), "The offsets are as commanded: the Sun's motion is not taken out."
    signal: Floats = np.where(
        is_present(readings.signal) & (readings.signal < _LARGEST_SIGNAL), readings.signal, np.nan
    )
    return readings._replace(signal=signal), note


def _figures(result: PointingResult) -> str:
    figures = listed(
        ("vertical error {:+.3f}°", result.vertical_error_deg),
        ("horizontal error {:+.3f}°", result.horizontal_error_deg),
        ("field of view {:.3f}°", result.field_of_view_deg),
        ("vicariously {:.3f}°", result.vicarious_field_of_view_deg),
    )
    return figures or "It gives no figures."


def _centre_deg(result: PointingResult) -> tuple[float, float] | None:
    if result.horizontal_error_deg is None or result.vertical_error_deg is None:
        return None
    return result.horizontal_error_deg, result.vertical_error_deg


def _limit(radius_deg: float) -> Circle:
    return Circle((0, 0), radius_deg, fill=False, color=RED, linestyle="--", label="Pointing limit")


def _draw_centre(axes: Axes, result: CrossResult, limit_deg: float) -> None:
    if centre_deg := _centre_deg(result):
        axes.add_patch(_limit(limit_deg))
        axes.plot(*centre_deg, "k+", markersize=12, label="Centre")
    reach_deg = max(2 * limit_deg, 1.5 * (result.total_error_deg or 0), _LEAST_ZOOM_DEG)
    axes.set(xlim=(-reach_deg, reach_deg), ylim=(-reach_deg, reach_deg))
    _as_sky(axes)
    _finish(axes, "No centre was found.")


def _as_sky(axes: Axes) -> None:
    """As seen when facing the Sun: the zenith angle grows downward."""
    axes.set(aspect="equal", xlabel="Horizontal offset (°)", ylabel="Vertical offset (°)")
    axes.invert_yaxis()


def _finish(axes: Axes, if_empty: str) -> None:
    axes.grid(alpha=0.25)
    if not axes.has_data():
        axes.text(0.5, 0.5, if_empty, color=GREY, ha="center", transform=axes.transAxes)
    elif axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, loc="upper right")
