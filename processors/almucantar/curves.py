"""How an almucantar is drawn."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from processors.channels import nominal_nm
from processors.curves import TIME, Axis, Curve, Figure, Plot, Point, along_the_day, points_of
from processors.scans import drawing
from processors.scans.drawing import GAIN_RATIO, SOLAR_ZENITH, SkyReading

_HORIZONTAL_ERROR = Figure("horizontal_error_deg", "Horizontal error", "°", "horizontal_error_deg")
_ALBEDO = Figure("retrieval.ssa", "Single-scattering albedo", quantity="ssa_440")
FIGURES = (
    _ALBEDO,
    _HORIZONTAL_ERROR,
    GAIN_RATIO,
    Figure("aureole_exponent", "Aureole exponent"),
    Figure("flux_asymmetry", "Flux asymmetry"),
    SOLAR_ZENITH,
    Figure("solar_azimuth_deg", "Sun's bearing", "°"),
)
_LARGEST_SIGNAL = 1e30  # a sum of absurd readings overflows


def curves(message: Almucantar, result: AlmucantarResult) -> list[Plot]:
    """The readings, both sides together, their difference and, where one was retrieved, the phase function."""
    readings = drawing.sky_readings(
        [(sweep.gain, sweep.azimuth_deg, sweep.radiance) for sweep in message.sweeps],
        {(one.sweep, one.azimuth_deg): one.code for one in result.masked},
    )
    delivered = []
    if corrected := result.corrected:
        delivered = drawing.corrected_curves(
            corrected.azimuth_deg, corrected.radiance, corrected.uncertainty, corrected.power_law_below_deg
        )
    plots = [
        drawing.as_measured(readings, message.unit, "Azimuth from the Sun, clockwise"),
        drawing.both_sides(readings, message.unit, ("Clockwise", "Anticlockwise"), delivered),
        _difference(readings),
    ]
    if corrected and result.retrieval and result.retrieval.phase_function:
        plots.append(_phase_function(corrected.scattering_angle_deg, result.retrieval.phase_function))
    return plots


def day_curves(results: Sequence[AlmucantarResult]) -> list[Plot]:
    return [
        *_albedos(results),
        *along_the_day("gain", "Gain ratio from almucantars", [GAIN_RATIO], results),
        *along_the_day("pointing", "Pointing from almucantars", [_HORIZONTAL_ERROR], results),
    ]


def _albedos(results: Sequence[AlmucantarResult]) -> list[Plot]:
    points = defaultdict(list)
    for result in sorted(results, key=lambda result: result.wavelength_nm or 0.0):
        if (found := result.retrieval) and found.ssa is not None:
            point = Point(result.time, found.ssa, uncertainty=found.ssa_uncertainty, result=result)
            points[f"{nominal_nm(result.wavelength_nm or 0.0)} nm"].append(point)
    curves = [Curve(name, own) for name, own in points.items()]
    return [Plot(key="albedo", title=_ALBEDO.title, x=TIME, y=Axis(""), curves=curves)] if curves else []


def _difference(readings: Sequence[SkyReading]) -> Plot:
    repeats = defaultdict(list)
    for one in readings:
        if one.signal is not None and 0 < one.signal < _LARGEST_SIGNAL:
            repeats[one.angle_deg].append(one.signal)
    points = []
    for angle_deg in sorted(repeats):
        if angle_deg > 0 and -angle_deg in repeats:
            clockwise, anticlockwise = fmean(repeats[angle_deg]), fmean(repeats[-angle_deg])
            points.append(Point(angle_deg, 2 * (clockwise - anticlockwise) / (clockwise + anticlockwise)))
    return Plot(
        key="difference",
        title="Difference between the sides",
        caption="Before any correction. Under a clear sky it is a smooth curve that falls to 0.",
        x=drawing.distance_axis("Angle from the Sun"),
        y=Axis("Clockwise excess", "%", from_zero=True),
        curves=[Curve("Clockwise excess", points, "joined")],
    )


def _phase_function(angles_deg: Sequence[float], values: Sequence[float]) -> Plot:
    return Plot(
        key="phase",
        title="Aerosol phase function",
        caption="Retrieved at the delivered angles.",
        x=Axis("Scattering angle", "°"),
        y=Axis("Phase function", scale="log"),
        curves=[Curve("Phase function", points_of(angles_deg, values), "joined")],
    )
