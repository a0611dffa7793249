"""How a principal plane is drawn."""

from collections.abc import Sequence

from processors.curves import Figure, Plot, along_the_day
from processors.principal_plane.message import PrincipalPlane
from processors.principal_plane.result import PrincipalPlaneResult
from processors.scans import drawing

_VERTICAL_ERROR = Figure("vertical_error_deg", "Vertical error", "°", "vertical_error_deg")
FIGURES = (_VERTICAL_ERROR, drawing.GAIN_RATIO, drawing.SOLAR_ZENITH)


def curves(message: PrincipalPlane, result: PrincipalPlaneResult) -> list[Plot]:
    """The readings as measured, and both sides together with what is delivered."""
    readings = drawing.sky_readings(
        [(sweep.gain, sweep.offset_deg, sweep.radiance) for sweep in message.sweeps],
        {(one.sweep, one.offset_deg): one.code for one in result.masked},
    )
    delivered = []
    if corrected := result.corrected:
        delivered = drawing.corrected_curves(
            corrected.offset_deg, corrected.radiance, corrected.uncertainty, corrected.power_law_below_deg
        )
    return [
        drawing.as_measured(readings, message.unit, "Offset from the Sun, toward the zenith"),
        drawing.both_sides(readings, message.unit, ("Toward the zenith", "Below the Sun"), delivered),
    ]


def day_curves(results: Sequence[PrincipalPlaneResult]) -> list[Plot]:
    return along_the_day("pointing", "Pointing from principal planes", [_VERTICAL_ERROR], results)
