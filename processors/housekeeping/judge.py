"""Status and dark readings to results."""

from collections.abc import Iterator, Sequence

from processors.correction import NO_CORRECTION, Correction
from processors.housekeeping import codes
from processors.housekeeping.message import Dark, Status
from processors.housekeeping.result import DarkResult, StatusResult
from processors.housekeeping.settings import HousekeepingSettings
from processors.results import NotEvaluated, Reason, Verdict, header
from processors.rules import Rules


def judge_statuses(
    messages: Sequence[Status], rules: Rules, correction: Correction = NO_CORRECTION
) -> list[StatusResult]:
    """One result a message, in order."""
    return [_judge_status(message, rules.housekeeping) for message in messages]


def judge_darks(messages: Sequence[Dark], rules: Rules, correction: Correction = NO_CORRECTION) -> list[DarkResult]:
    """One result a message, in order."""
    return [_judge_dark(message, rules.housekeeping) for message in messages]


def _judge_status(status: Status, limits: HousekeepingSettings) -> StatusResult:
    robot_steps = max(map(abs, status.robot_error_steps or ()), default=None)
    reasons = [
        *_battery(status.battery_v, limits),
        *_temperature(status.head_temperature_c, limits),
        *_code(status, robot_steps, limits),
    ]
    not_evaluated = _absent(battery=status.battery_v, head_temperature=status.head_temperature_c)
    if status.code == codes.ROBOT_ERROR:
        not_evaluated += _absent(robot_error=robot_steps)
    holds_a_value = status.battery_v is not None or status.head_temperature_c is not None
    return StatusResult(
        **header(status),
        verdict=_verdict(reasons, checked=holds_a_value),
        reasons=reasons,
        not_evaluated=not_evaluated,
        profile="default",
        battery_v=status.battery_v,
        head_temperature_c=status.head_temperature_c,
        humidity_percent=status.humidity_percent,
        code=status.code,
        robot_error_steps=robot_steps,
        filter_wheel_lost_steps=status.filter_wheel_lost_steps,
    )


def _judge_dark(dark: Dark, limits: HousekeepingSettings) -> DarkResult:
    largest = max((abs(count) for count in dark.counts if count is not None), default=None)
    reasons = []
    if largest is not None and largest > limits.max_dark_counts:
        reasons.append(Reason("dark_counts_high", largest, limits.max_dark_counts))
    reasons += _temperature(dark.head_temperature_c, limits)
    return DarkResult(
        **header(dark),
        verdict=_verdict(reasons, checked=largest is not None),
        reasons=reasons,
        not_evaluated=_absent(dark_counts=largest),
        profile="default",
        counts=dark.counts,
        largest_counts=largest,
        head_temperature_c=dark.head_temperature_c,
    )


def _verdict(reasons: list[Reason], *, checked: bool) -> Verdict:
    return "clear" if checked and not reasons else "partial"


def _absent(**values: float | None) -> list[NotEvaluated]:
    return [NotEvaluated(check, "value_absent") for check, value in values.items() if value is None]


def _battery(battery_v: float | None, limits: HousekeepingSettings) -> Iterator[Reason]:
    if battery_v is None:
        return
    if battery_v < limits.min_battery_v:
        yield Reason("battery_low", battery_v, limits.min_battery_v)
    elif battery_v > limits.max_battery_v:
        yield Reason("battery_high", battery_v, limits.max_battery_v)


def _temperature(temperature_c: float | None, limits: HousekeepingSettings) -> Iterator[Reason]:
    if temperature_c is None:
        return
    if temperature_c < limits.min_head_temperature_c:
        yield Reason("implausible_head_temperature", temperature_c, limits.min_head_temperature_c)
    elif temperature_c > limits.max_head_temperature_c:
        yield Reason("implausible_head_temperature", temperature_c, limits.max_head_temperature_c)


def _code(status: Status, robot_steps: int | None, limits: HousekeepingSettings) -> Iterator[Reason]:
    if robot_steps is not None and robot_steps > limits.max_robot_error_steps:
        yield Reason("robot_error", robot_steps, limits.max_robot_error_steps)
    if status.code == codes.FILTER_WHEEL_ERROR or status.filter_wheel_lost_steps:
        yield Reason("filter_wheel_error", status.filter_wheel_lost_steps, 0)
    if status.code == codes.RESET:
        yield Reason("instrument_reset", None, None)
    if status.code == codes.WET_SENSOR:
        yield Reason("sensor_wet", None, None)
    if not codes.is_routine(status.code) and status.code not in codes.KNOWN_ERRORS:
        yield Reason("unknown_status_code", None, None)
