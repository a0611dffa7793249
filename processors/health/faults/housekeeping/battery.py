"""`battery`: the internal battery runs low, or is overcharged."""

from processors.health.fault import Context, Fault, Quantity
from processors.health.faults.housekeeping.recurrence import RecurrenceDetector
from processors.observations import Battery
from processors.rules import Rules


class BatteryDetector(RecurrenceDetector):
    A_DAY = 3
    AT_ONCE = 10

    def observe(self, observation: Battery, context: Context) -> None:
        limit_v = observation.broken_limit_v
        self.today.count(observation.at_s, limit_v is not None, observation.volts - (limit_v or 0.0))

    def describe(self, worst_size: float | None, context: Context) -> tuple[str, dict[str, float]]:
        limits, past_v = context.rules.housekeeping, worst_size or 0.0
        is_low = past_v < 0
        limit_v = limits.min_battery_v if is_low else limits.max_battery_v
        worst_v = round(limit_v + past_v, 2)
        trouble = f"The battery read {'under' if is_low else 'over'} {limit_v:g} V, at worst {worst_v:.2f} V,"
        return trouble, {"battery_v": worst_v, "limit_v": limit_v}


def _bounds(rules: Rules) -> tuple[float, float]:
    return rules.housekeeping.min_battery_v, rules.housekeeping.max_battery_v


FAULT = Fault(
    name="battery",
    title="Battery out of range",
    subject="Battery",
    headline="the battery is out of range",
    urgency=15,
    condition=lambda rules: BatteryDetector.condition(
        "The battery reads outside {:g} to {:g} V".format(*_bounds(rules)), rules
    ),
    how_to_check="Look at the day's voltage. A battery that is low at dawn and recovers by noon is worn. "
    "One that never recovers is not being charged.",
    remedies=(
        "Clean the solar panel, or check the mains charger, and check the cables.",
        "If it is charged and still low, replace the battery. If it reads too high, replace the charger.",
    ),
    size_unit="V",
    quantities=(Quantity("battery_v", "Battery", " V", limits=_bounds),),
    shown_by=("status",),
    observes=(Battery,),
    detector=BatteryDetector,
)
