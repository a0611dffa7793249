"""`head_temperature`: the head's thermometer reads the impossible, jumps, or does not move."""

from typing import Literal

from processors.health.fault import Context, Fault, Quantity
from processors.health.faults.housekeeping.recurrence import RecurrenceDetector
from processors.observations import HeadTemperature
from processors.rules import Rules

_JUMP_WITHIN_S = 20 * 60
# A sound head warms and cools by several degrees a day, and is read to 0.1 °C.
_FROZEN_AFTER_H = 5
_FROZEN_READINGS = 15

Trouble = Literal["implausible", "jump", "frozen"]
_WORDS: dict[Trouble, str] = {
    "implausible": "read what no weather explains, last {:.1f} °C,",
    "jump": "jumped, last to {:.1f} °C,",
    "frozen": "stood at exactly {:.1f} °C for hours, and was read so",
}


class TemperatureDetector(RecurrenceDetector):
    A_DAY = 3
    AT_ONCE = 60

    last_c: float | None = None
    last_s: int = 0
    unchanged_since_s: int = 0
    unchanged_readings: int = 0
    last_trouble: tuple[Trouble, float] = ("implausible", 0.0)

    def begin_day(self, context: Context) -> None:
        super().begin_day(context)
        self.last_c = None

    def observe(self, observation: HeadTemperature, context: Context) -> None:
        if observation.celsius != self.last_c:
            self.unchanged_since_s, self.unchanged_readings = observation.at_s, 0
        self.unchanged_readings += 1
        trouble = self._trouble(observation, context.rules)
        if trouble:
            self.last_trouble = (trouble, observation.celsius)
        self.today.count(observation.at_s, trouble is not None, observation.celsius)
        self.last_c, self.last_s = observation.celsius, observation.at_s

    def describe(self, worst_size: float | None, context: Context) -> tuple[str, dict[str, float]]:
        trouble, celsius = self.last_trouble
        return f"The head's temperature {_WORDS[trouble].format(celsius)}", {"head_temperature_c": celsius}

    def _trouble(self, reading: HeadTemperature, rules: Rules) -> Trouble | None:
        if not reading.is_plausible:
            return "implausible"
        change_c = 0.0 if self.last_c is None else abs(reading.celsius - self.last_c)
        if change_c > rules.health.housekeeping.max_temperature_jump_c and reading.at_s - self.last_s <= _JUMP_WITHIN_S:
            return "jump"
        for_hours = reading.at_s - self.unchanged_since_s >= _FROZEN_AFTER_H * 3600
        return "frozen" if for_hours and self.unchanged_readings >= _FROZEN_READINGS else None


def _condition(rules: Rules) -> str:
    limits = rules.housekeeping
    return TemperatureDetector.condition(
        f"The head reads outside {limits.min_head_temperature_c:g} to {limits.max_head_temperature_c:g} °C, "
        f"jumps by over {rules.health.housekeeping.max_temperature_jump_c:g} °C, "
        f"or reads exactly what it has read for {_FROZEN_AFTER_H} hours,",
        rules,
    )


FAULT = Fault(
    name="head_temperature",
    title="Head temperature in doubt",
    subject="Head temperature",
    headline="the head's temperature cannot be right",
    urgency=70,
    condition=_condition,
    how_to_check="Compare the day's course with the air temperature. A sound head follows it, some degrees warmer. "
    "The 1020 nm channel's correction rests on this reading.",
    remedies=(
        "Reseat the head's cable, and look for a break in it.",
        "If that does not help, have the sensor replaced.",
    ),
    size_unit="°C",
    # With no limits, since a warm spell must not pass for a creep toward them.
    quantities=(Quantity("head_temperature_c", "Head temperature", " °C"),),
    shown_by=("status",),
    touches=("direct_sun",),
    observes=(HeadTemperature,),
    detector=TemperatureDetector,
)
