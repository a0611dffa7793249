"""The reasons of status and dark readings."""

from processors.reasons import ReasonCode

REASONS = (
    ReasonCode("battery_low", "the battery is low", "instrument", "notes", "V", "battery"),
    ReasonCode("battery_high", "the battery is overcharged", "instrument", "notes", "V", "battery"),
    ReasonCode(
        "implausible_head_temperature",
        "the head reports a temperature that no weather explains",
        "instrument",
        "notes",
        "°C",
        "head temperature",
    ),
    ReasonCode("robot_error", "a motor ended far from its target", "instrument", "notes", "steps", "position error"),
    ReasonCode("filter_wheel_error", "the filter wheel lost steps", "instrument", "notes", "steps", "lost steps"),
    ReasonCode("instrument_reset", "the control box restarted", "instrument", "notes"),
    ReasonCode("sensor_wet", "the wet sensor kept the instrument parked", "weather", "notes"),
    ReasonCode("unknown_status_code", "the meaning of this status letter is not known", "instrument", "notes"),
    ReasonCode("dark_counts_high", "the detector counts too much in the dark", "instrument", "notes", "counts", "dark"),
    ReasonCode("value_absent", "the record does not hold this value", "instrument", "notes"),
)
