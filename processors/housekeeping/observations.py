"""What these results tell the diagnosis."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from processors.housekeeping import codes
from processors.housekeeping.result import DarkResult, StatusResult
from processors.observations import Battery, DarkCounts, HeadTemperature, Observation, Sample, StatusReport
from processors.results import Reason, Result
from processors.rules import Rules


def status_observations(day: Sequence[StatusResult], rules: Rules) -> Iterator[Observation]:
    reports = []
    for status in day:
        reasons = {reason.code: reason for reason in status.reasons}
        if status.battery_v is not None:
            broken = reasons.get("battery_low") or reasons.get("battery_high")
            yield Battery(status.time, status.battery_v, broken.limit if broken else None)
        if status.head_temperature_c is not None:
            yield HeadTemperature(status.time, status.head_temperature_c, "implausible_head_temperature" not in reasons)
        if status.code is not None:
            reports.append(_report(status, reasons))
    yield from reports
    yield from _median_of(day, "battery_v", "battery_v")
    yield from _median_of(day, "head_temperature_c", "head_temperature_c")
    if reports:
        last = reports[-1].time
        yield Sample(last, "filter_wheel_errors", sum(report.filter_wheel_failed for report in reports))
        yield Sample(last, "robot_errors", sum(report.robot_reported for report in reports))
        yield Sample(last, "wet_share", sum(report.is_wet for report in reports) / len(reports))


def dark_observations(day: Sequence[DarkResult], rules: Rules) -> Iterator[Observation]:
    for dark in day:
        if dark.largest_counts is not None:
            limit = next((reason.limit for reason in dark.reasons if reason.code == "dark_counts_high"), None)
            yield DarkCounts(dark.time, dark.largest_counts, limit)
    yield from _median_of(day, "largest_counts", "dark_counts")


def _report(status: StatusResult, reasons: Mapping[str, Reason]) -> StatusReport:
    return StatusReport(
        status.time,
        is_wet="sensor_wet" in reasons,
        filter_wheel_failed="filter_wheel_error" in reasons,
        robot_reported=status.code == codes.ROBOT_ERROR,
        large_robot_error_steps=status.robot_error_steps if "robot_error" in reasons else None,
    )


def _median_of(day: Sequence[Result], field: str, quantity: str) -> Iterator[Sample]:
    values = [value for result in day if (value := getattr(result, field)) is not None]
    if values:
        yield Sample(day[-1].time, quantity, median(values))
