"""How crosses and matrices are drawn.

Branches are numbered from 0, as in Torres et al. (2013). The sky is drawn as seen when facing the Sun, so the
vertical offset, which is in zenith angle, grows downward.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from processors.curves import Axis, Curve, Figure, Mark, Plot, Point, Ring, along_the_day
from processors.pointing.message import Cross, Matrix
from processors.pointing.offsets import as_commanded, sun_centred
from processors.pointing.result import CrossResult, MatrixResult, PointingResult
from processors.pointing.screening import is_present

_ERRORS = (
    Figure("vertical_error_deg", "Vertical error", "°", "vertical_error_deg"),
    Figure("horizontal_error_deg", "Horizontal error", "°", "horizontal_error_deg"),
)
_TOTAL_ERROR = Figure("total_error_deg", "Total error", "°", "total_error_deg")
# One cross's gap is held against the screening's limit, which its reason gives. The fault's limit is on the level.
_GAPS = tuple(
    Figure(f"{way}_branch_gap_deg", f"{way.capitalize()} branch gap", "°", f"{way}_branch_gap_deg", lambda _: False)
    for way in ("vertical", "horizontal")
)
_FIELDS = (
    Figure("field_of_view_deg", "Field of view", "°", "field_of_view_deg"),
    Figure("vicarious_field_of_view_deg", "Field of view from the calibrations", "°"),
)
CROSS_FIGURES = (_TOTAL_ERROR, *_ERRORS, *_GAPS, *_FIELDS)
MATRIX_FIGURES = (_TOTAL_ERROR, *_ERRORS, *_FIELDS)

HORIZONTAL = Axis("Horizontal offset", "°")
VERTICAL = Axis("Vertical offset", "°", downward=True)
_SIGNAL = Axis("Signal")


class _Sample(NamedTuple):
    horizontal_deg: float
    vertical_deg: float
    signal: float | None
    branch: int


def cross_curves(message: Cross, result: CrossResult) -> list[Plot]:
    """Each pair of opposite branches, and the centre that they give against the pointing limit."""
    samples, note = _samples(message)
    plots = [_branches(message, samples, note, "zenith", result.vertical_error_deg)]
    plots.append(_branches(message, samples, note, "azimuth", result.horizontal_error_deg))
    if centre := _centre(result):
        plots.append(
            Plot(
                key="centre",
                title="Where the Sun was found",
                caption="As seen when facing the Sun.",
                x=HORIZONTAL,
                y=VERTICAL,
                curves=[Curve("Centre", [Point(*centre)], "centre")],
                same_scale=True,
                limited_by=_TOTAL_ERROR.quantity,
            )
        )
    return plots


def matrix_curves(message: Matrix, result: MatrixResult) -> list[Plot]:
    """The signal on the sky, and against the angle from the centre, where a round field gives one curve."""
    samples, note = _samples(message)
    centre = _centre(result)
    radius_deg = result.field_of_view_deg / 2 if result.field_of_view_deg else None
    read = [one for one in samples if one.signal is not None]
    missing = [Point(one.horizontal_deg, one.vertical_deg) for one in samples if one.signal is None]
    sky = Plot(
        key="matrix",
        title="Response around the source",
        caption=note,
        x=HORIZONTAL,
        y=VERTICAL,
        curves=[
            Curve("Signal", [Point(one.horizontal_deg, one.vertical_deg, weight=one.signal) for one in read]),
            Curve("Missing", missing, "masked"),
            Curve("Centre", [Point(*centre)] if centre else [], "centre"),
        ],
        rings=[Ring(*centre, radius_deg, "Field of view")] if centre and radius_deg else [],
        same_scale=True,
        # In the laboratory the head is aimed by hand.
        limited_by=_TOTAL_ERROR.quantity if message.source == "sun" else None,
    )
    by_angle = [Point(math.dist((one.horizontal_deg, one.vertical_deg), centre or (0, 0)), one.signal) for one in read]
    profile = Plot(
        key="profile",
        title="Response by angle",
        caption="A round field gives one curve.",
        x=Axis(f"Angle from the {'centre' if centre else 'origin'}", "°"),
        y=_SIGNAL,
        curves=[Curve("Signal", by_angle)],
        marks=[Mark(radius_deg, "Half the field of view")] if radius_deg else [],
    )
    return [sky, profile]


def cross_day_curves(results: Sequence[CrossResult]) -> list[Plot]:
    return along_the_day("pointing", "Pointing from crosses", _ERRORS, results)


def _branches(message: Cross, samples: Sequence[_Sample], note: str, axis: str, error_deg: float | None) -> Plot:
    is_vertical = axis == "zenith"
    direction = "Vertical" if is_vertical else "Horizontal"
    curves = []
    for number, branch in enumerate(message.branches):
        if branch.axis == axis:
            own = [one for one in samples if one.branch == number]
            points = [Point(one.vertical_deg if is_vertical else one.horizontal_deg, one.signal) for one in own]
            curves.append(Curve(f"Branch {number}", points, "joined"))
    return Plot(
        key=axis,
        title=f"{direction} branches",
        caption=f"{note} Sound branches coincide, and are centred on 0°.",
        x=Axis(f"{direction} offset", "°"),
        y=_SIGNAL,
        curves=curves,
        marks=[] if error_deg is None else [Mark(error_deg, "Centre")],
    )


def _samples(message: Cross | Matrix) -> tuple[list[_Sample], str]:
    """Every reading, and a sentence on what its offsets mean."""
    if readings := sun_centred([message])[0]:
        note = "A laboratory source." if readings.solar_zenith_deg is None else "The Sun's motion is taken out."
    else:
        readings, note = as_commanded(message), "The offsets are as commanded: the Sun's motion is not taken out."
    present = is_present(readings.signal)
    samples = [
        _Sample(
            horizontal_deg=round(float(readings.horizontal_deg[index]), 4),
            vertical_deg=round(float(readings.vertical_deg[index]), 4),
            signal=float(readings.signal[index]) if present[index] else None,
            branch=int(readings.branch[index]),
        )
        for index in range(len(present))
    ]
    return samples, note


def _centre(result: PointingResult) -> tuple[float, float] | None:
    """The horizontal and the vertical error."""
    if result.horizontal_error_deg is None or result.vertical_error_deg is None:
        return None
    return result.horizontal_error_deg, result.vertical_error_deg
