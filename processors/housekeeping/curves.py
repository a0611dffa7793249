"""How these records are drawn. One record holds single values, so only a whole day gives curves."""

from collections.abc import Sequence

from processors.curves import TIME, Axis, Curve, Figure, Plot, Point, along_the_day
from processors.housekeeping.result import DarkResult, StatusResult

_BATTERY = Figure("battery_v", "Battery", " V", quantity="battery_v")
_TEMPERATURE = Figure("head_temperature_c", "Head temperature", " °C")
_ROBOT_ERROR = Figure("robot_error_steps", "Robot's error", " steps")

STATUS_FIGURES = (
    _BATTERY,
    _TEMPERATURE,
    Figure("humidity_percent", "Humidity", " %"),
    _ROBOT_ERROR,
    Figure("filter_wheel_lost_steps", "Filter wheel's lost steps"),
)
DARK_FIGURES = (Figure("largest_counts", "Largest dark count", quantity="dark_counts"), _TEMPERATURE)

_REPORTS = {"robot_error": "Robot", "filter_wheel_error": "Wheel", "instrument_reset": "Reset", "sensor_wet": "Wet"}


def status_day(day: Sequence[StatusResult]) -> list[Plot]:
    return [
        *along_the_day("battery", "Battery", [_BATTERY], day),
        *along_the_day("head-temperature", "Head temperature", [_TEMPERATURE], day),
        *_reports(day),
    ]


def dark_day(day: Sequence[DarkResult]) -> list[Plot]:
    """A curve for each place in the record, as it is not known which detector and gain each stands for."""
    curves = []
    for place in range(max((len(dark.counts) for dark in day), default=0)):
        points = [Point(dark.time, dark.counts[place], result=dark) for dark in day if place < len(dark.counts)]
        curves.append(Curve(f"Reading {place + 1}", points, "joined"))
    counts = Axis("Counts", from_zero=True)
    return (
        [Plot(key="dark", title="Dark counts", x=TIME, y=counts, curves=curves, limited_by="dark_counts")]
        if curves
        else []
    )


def _reports(day: Sequence[StatusResult]) -> list[Plot]:
    """When the instrument reported trouble, with a row for each kind of report."""
    curves = []
    for row, (code, name) in enumerate(_REPORTS.items()):
        reporting = [status for status in day if any(reason.code == code for reason in status.reasons)]
        if reporting:
            curves.append(Curve(name, [Point(status.time, row, result=status) for status in reporting]))
    rows = Axis(
        "", ticks=tuple(range(len(_REPORTS))), tick_names=tuple(_REPORTS.values()), ends=(-0.5, len(_REPORTS) - 0.5)
    )
    return [Plot(key="reports", title="Reports of trouble", x=TIME, y=rows, curves=curves)] if curves else []
