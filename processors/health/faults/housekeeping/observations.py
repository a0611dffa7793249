"""What the faults of housekeeping go by."""

from processors.observations import Observation


class Battery(Observation, frozen=True):
    volts: float
    broken_limit_v: float | None  # None for a sound reading


class HeadTemperature(Observation, frozen=True):
    celsius: float
    is_plausible: bool


class DarkCounts(Observation, frozen=True):
    largest: float
    broken_limit: float | None


class StatusReport(Observation, frozen=True):
    """What one status says of the moving parts and the wet sensor."""

    is_wet: bool
    filter_wheel_failed: bool
    robot_reported: bool  # of any size, as sound robots do too
    large_robot_error_steps: int | None


class SunSearch(Observation, frozen=True):
    """One reading of the Sun in counts, whether or not it saw the Sun."""

    largest_counts: float
    is_cloudless: bool


class ClearSky(Observation, frozen=True):
    """A scan of a cloudless sky with an aureole, and with the Sun too high for haze to hide it."""
