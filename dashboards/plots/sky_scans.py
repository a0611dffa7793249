"""An almucantar or a principal plane: both sides, the masked readings and the corrected curve."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from dashboards.plots.figure import BLUE, GREY, ORANGE, RED, heading_of, listed, new_figure
from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult, Corrected
from processors.kinds import in_words
from processors.principal_plane.message import PrincipalPlane
from processors.principal_plane.result import CorrectedPlane, PrincipalPlaneResult

_ANGLE_TICKS_DEG = (2, 3, 4, 6, 10, 20, 30, 45, 60, 90, 180)
_DRAWN_RADIANCE = (1e-30, 1e30)  # a logarithmic axis overflows on absurd readings
_WIDEST_DIFFERENCE = 0.3


class _Reading(NamedTuple):
    angle_deg: float  # signed
    radiance: float
    masked: str | None  # the reason's code


def draw_almucantar(message: Almucantar, result: AlmucantarResult) -> Figure:
    """The readings against azimuth, and under them how far the sides differ before any correction."""
    masked = {(one.sweep, one.azimuth_deg): one.code for one in result.masked}
    readings = list(_readings([(sweep.azimuth_deg, sweep.radiance) for sweep in message.sweeps], masked))
    figures = listed(
        ("solar zenith angle {:.1f}°", result.solar_zenith_deg),
        ("azimuth offset {:+.3f}°", result.azimuth_offset_deg),
        ("gain ratio {:.3f}", result.sky_to_aureole_ratio),
        ("exponent {:.2f}", result.aureole_exponent),
        ("flux asymmetry {:.2f}", result.flux_asymmetry),
    )
    figure = new_figure(*heading_of(result), figures, height_in=7.5)
    sky, difference = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    _draw_readings(sky, readings, ("Clockwise", "Anticlockwise"))
    if result.corrected:
        _draw_corrected(sky, result.corrected.azimuth_deg, result.corrected)
    _draw_difference(difference, readings)
    _finish(sky, difference, "Azimuth from the Sun")
    return figure


def draw_principal_plane(message: PrincipalPlane, result: PrincipalPlaneResult) -> Figure:
    masked = {(one.sweep, one.offset_deg): one.code for one in result.masked}
    readings = list(_readings([(sweep.offset_deg, sweep.radiance) for sweep in message.sweeps], masked))
    figures = listed(
        ("solar zenith angle {:.1f}°", result.solar_zenith_deg),
        ("vertical error {:+.3f}°", result.vertical_error_deg),
        ("gain ratio {:.3f}", result.sky_to_aureole_ratio),
    )
    figure = new_figure(*heading_of(result), figures)
    sky = figure.subplots()
    _draw_readings(sky, readings, ("Toward the zenith", "Below the Sun"))
    if result.corrected:
        _draw_corrected(sky, result.corrected.offset_deg, result.corrected)
    _finish(sky, sky, "Angle from the Sun")
    return figure


def _readings(
    sweeps: Sequence[tuple[list[float], list[float | None]]], masked: dict[tuple[int, float], str]
) -> Iterator[_Reading]:
    """Those that logarithmic axes can show."""
    for index, (angles_deg, radiances) in enumerate(sweeps):
        for stated_deg, radiance in zip(angles_deg, radiances, strict=True):
            angle_deg = round(stated_deg if abs(stated_deg) <= 180 else (stated_deg + 180) % 360 - 180, 4)
            if angle_deg and radiance is not None and _DRAWN_RADIANCE[0] < radiance < _DRAWN_RADIANCE[1]:
                yield _Reading(angle_deg, radiance, masked.get((index, stated_deg)))


def _draw_readings(axes: Axes, readings: list[_Reading], side_names: tuple[str, str]) -> None:
    for sign, name, colour, marker in zip((1, -1), side_names, (BLUE, ORANGE), "os", strict=True):
        if side := [(abs(one.angle_deg), one.radiance) for one in readings if one.angle_deg * sign > 0]:
            axes.plot(*zip(*side, strict=True), marker, color=colour, markersize=4, label=name)
    codes = dict.fromkeys(one.masked for one in readings if one.masked)
    for code, marker in zip(codes, cycle("oDv^sp"), strict=False):
        points = [(abs(one.angle_deg), one.radiance) for one in readings if one.masked == code]
        label = f"Masked: {in_words(code)}"
        axes.plot(*zip(*points, strict=True), marker, color=RED, fillstyle="none", markersize=10, label=label)


def _draw_corrected(axes: Axes, angles_deg: list[float], corrected: Corrected | CorrectedPlane) -> None:
    """A dot marks each delivered value, and the band is two standard deviations."""
    angle_deg, radiance, error = np.array([angles_deg, corrected.radiance, corrected.uncertainty])
    for side, label in ((angle_deg > 0, "Corrected"), (angle_deg < 0, None)):
        x, y, reach = np.abs(angle_deg[side]), radiance[side], 2 * error[side]
        axes.plot(x, y, ".-", color="black", linewidth=0.8, markersize=3, label=label)
        axes.fill_between(x, np.maximum(y - reach, y / 2), y + reach, color=GREY, alpha=0.3, linewidth=0)
    if corrected.power_law_below_deg and (inner := np.abs(angle_deg) < corrected.power_law_below_deg).any():
        axes.plot(np.abs(angle_deg[inner]), radiance[inner], "k+", markersize=9, label="From the power law")


def _draw_difference(axes: Axes, readings: list[_Reading]) -> None:
    repeats = defaultdict(list)
    for one in readings:
        repeats[one.angle_deg].append(one.radiance)
    angles_deg = sorted(angle_deg for angle_deg in repeats if angle_deg > 0 and -angle_deg in repeats)
    right, left = (np.array([np.mean(repeats[sign * angle_deg]) for angle_deg in angles_deg]) for sign in (1, -1))
    difference = 2 * (right - left) / (right + left)
    shown = np.clip(difference, -_WIDEST_DIFFERENCE, _WIDEST_DIFFERENCE)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(angles_deg, shown, ".-", color="black", linewidth=0.8)
    for beyond, marker in ((difference > shown, "k^"), (difference < shown, "kv")):
        axes.plot(np.array(angles_deg)[beyond], shown[beyond], marker)
    axes.set(ylabel="Clockwise excess", ylim=(-1.15 * _WIDEST_DIFFERENCE, 1.15 * _WIDEST_DIFFERENCE))
    axes.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    axes.grid(alpha=0.25)


def _finish(sky: Axes, lowest: Axes, x_label: str) -> None:
    if sky.lines:
        sky.legend(fontsize=8)
    else:
        sky.set_ylim(1, 100)
        sky.text(0.5, 0.5, "No reading can be drawn.", ha="center", transform=sky.transAxes)
    sky.set(xlim=(1.8, 200), xscale="log", yscale="log", ylabel="Radiance (µW/cm²/sr/nm)")
    sky.grid(alpha=0.25)
    lowest.set(xlabel=x_label, xticks=_ANGLE_TICKS_DEG)
    lowest.xaxis.set_major_formatter(FuncFormatter(lambda angle_deg, _: f"{angle_deg:g}°"))
    lowest.xaxis.set_minor_formatter(NullFormatter())
