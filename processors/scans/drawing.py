"""The curves that almucantars and principal planes have in common."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from processors.curves import Axis, Curve, Figure, Plot, Point
from processors.messages import Gain, SkyUnit
from processors.scans.reasons import REASONS

SOLAR_ZENITH = Figure("solar_zenith_deg", "Sun's zenith angle", "°")
GAIN_RATIO = Figure(
    "sky_to_aureole_ratio",
    "Sky over aureole gain",
    quantity="gain_ratio",
    has_limits=lambda scan: scan.unit == "radiance",
)

_ANGLE_TICKS_DEG = (2, 3, 6, 10, 20, 45, 90, 180)
_SIGNAL_TITLES = {"radiance": "Radiance (µW/cm²/sr/nm)", "counts": "Counts"}
_WORDS = {reason.code: reason.words for reason in REASONS}


class SkyReading(NamedTuple):
    gain: Gain
    angle_deg: float  # from the Sun, between −180 and 180
    signal: float | None
    masked: str | None  # the reason's code


def sky_readings(
    sweeps: Iterable[tuple[Gain, Sequence[float], Sequence[float | None]]], masked: Mapping[tuple[int, float], str]
) -> list[SkyReading]:
    """Every reading, in the order measured. `masked` gives the reason's code by sweep and angle."""
    codes = {(sweep, _signed(angle_deg)): code for (sweep, angle_deg), code in masked.items()}
    return [
        SkyReading(gain, _signed(angle_deg), signal, codes.get((sweep, _signed(angle_deg))))
        for sweep, (gain, angles_deg, signals) in enumerate(sweeps)
        for angle_deg, signal in zip(angles_deg, signals, strict=True)
    ]


def distance_axis(title: str) -> Axis:
    return Axis(title, "°", "log", ticks=_ANGLE_TICKS_DEG)


def as_measured(readings: Sequence[SkyReading], unit: SkyUnit, angle_title: str) -> Plot:
    """The readings at their signed angles, by gain."""
    sound = [one for one in readings if not one.masked]
    curves = [
        Curve(f"{gain.capitalize()} gain", [Point(one.angle_deg, one.signal) for one in sound if one.gain == gain])
        for gain in ("sky", "aureole")
    ]
    masked = [Point(one.angle_deg, one.signal, _WORDS.get(one.masked, one.masked)) for one in readings if one.masked]
    return Plot(
        key="readings",
        title="As measured",
        caption="A reading that is missing or not positive cannot be drawn.",
        x=Axis(angle_title, "°"),
        y=Axis(_SIGNAL_TITLES[unit], scale="log"),
        curves=[*curves, Curve("Masked", masked, "masked")],
    )


def both_sides(
    readings: Sequence[SkyReading], unit: SkyUnit, side_names: tuple[str, str], delivered: Sequence[Curve]
) -> Plot:
    """The readings against their distance from the Sun, the positive side first, and what is delivered."""
    sides = []
    for sign, name in zip((1, -1), side_names, strict=True):
        side = [one for one in readings if one.angle_deg * sign > 0 and not one.masked]
        sides.append(Curve(name, [Point(abs(one.angle_deg), one.signal) for one in side]))
    masked = [Point(abs(one.angle_deg), one.signal) for one in readings if one.masked and one.angle_deg]
    return Plot(
        key="corrected",
        title="Both sides together",
        caption="The line is what a perfectly pointed instrument would have read."
        if delivered
        else "Nothing is delivered.",
        x=distance_axis("Angle from the Sun"),
        y=Axis(_SIGNAL_TITLES[unit], scale="log"),
        curves=[*delivered, *sides, Curve("Masked", masked, "masked")],
    )


def corrected_curves(
    angles_deg: Sequence[float],
    radiances: Sequence[float],
    uncertainties: Sequence[float],
    power_law_below_deg: float | None,
) -> list[Curve]:
    """The delivered values as a line for each side of the Sun, with a mark on those that are extrapolated."""
    points = [
        Point(abs(angle_deg), radiance, uncertainty=uncertainty)
        for angle_deg, radiance, uncertainty in zip(angles_deg, radiances, uncertainties, strict=True)
    ]
    positive = [point for point, angle_deg in zip(points, angles_deg, strict=True) if angle_deg > 0]
    negative = [point for point, angle_deg in zip(points, angles_deg, strict=True) if angle_deg < 0]
    extrapolated = [
        Point(abs(angle_deg), radiance)
        for angle_deg, radiance in zip(angles_deg, radiances, strict=True)
        if abs(angle_deg) < (power_law_below_deg or 0)
    ]
    return [
        Curve("Delivered", positive, "line"),
        Curve("Delivered, below the Sun", negative, "line"),
        Curve("Extrapolated", extrapolated, "centre"),
    ]


def _signed(angle_deg: float) -> float:
    return round(angle_deg if abs(angle_deg) <= 180 else (angle_deg + 180) % 360 - 180, 3)
