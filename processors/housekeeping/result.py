"""The results of a status and of a dark reading. One that shows trouble is `partial`, and keeps its figures."""

from processors.results import Result


class StatusResult(Result, kw_only=True, tag="status"):
    battery_v: float | None = None
    head_temperature_c: float | None = None
    humidity_percent: float | None = None
    code: str | None = None
    robot_error_steps: int | None = None  # the larger of the two motors' errors, unsigned
    filter_wheel_lost_steps: int | None = None


class DarkResult(Result, kw_only=True, tag="dark"):
    counts: list[float | None] = []
    largest_counts: float | None = None  # unsigned
    head_temperature_c: float | None = None
