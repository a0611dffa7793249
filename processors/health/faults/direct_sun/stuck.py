"""`stuck`: every direct-Sun reading holds the same values, though the Sun and the air have moved on."""

from collections.abc import Sequence

from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.faults.direct_sun.observations import SunValues
from processors.health.model import Episode
from processors.health.series import moment

_DAYS = 2
_DARK_DAYS = 4  # thick cloud can give zero counts too, though hardly in every channel for days on end
_MISLEADING_READINGS = 5


class StuckDetector(Detector):
    values: tuple[float, ...] = ()
    is_dark: bool = False
    began_s: int = 0
    readings: int = 0  # in a row with these values
    days: int = 0  # on which they came
    is_new_day: bool = False
    changes: int = 0  # readings in a row that differed from the one before

    def begin_day(self, context: Context) -> None:
        self.is_new_day = True

    def observe(self, observation: SunValues, context: Context) -> None:
        """Dark counts repeat by themselves, so of dark readings only zeros count."""
        can_be_stuck = not (observation.is_dark and any(observation.values))
        if observation.values == self.values and can_be_stuck:
            self.readings, self.days, self.changes = self.readings + 1, self.days + self.is_new_day, 0
        else:
            self.changes = min(self.changes + 1, context.rules.health.recovery_readings)
            self.values, self.is_dark, self.began_s = observation.values, observation.is_dark, observation.at_s
            self.readings, self.days = 1, 1
        self.is_new_day = False

    def signs(self, context: Context) -> Sequence[Sign]:
        has_lasted = self.days >= (_DARK_DAYS if self.is_dark else _DAYS)
        if self.readings < context.rules.health.direct_sun.stuck_readings or not has_lasted:
            return []
        what = "the same values" if any(self.values) else "only zeros"
        summary = f"The last {self.readings} direct-Sun readings, on {self.days} days, hold {what} in every channel."
        evidence = {"readings": float(self.readings), "days": float(self.days)}
        return [Sign(evidence, summary, moment(self.began_s), size=float(self.readings))]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        return self.changes >= context.rules.health.recovery_readings

    def is_evaluated(self, context: Context) -> bool:
        return self.changes > 1 or self.readings >= context.rules.health.direct_sun.stuck_readings

    def misleads(self, context: Context) -> bool:
        return bool(context.episodes) or self.readings >= _MISLEADING_READINGS

    def watch(self, context: Context) -> str | None:
        if self.is_dark or self.readings < context.rules.health.direct_sun.stuck_readings:
            return None
        return f"The last {self.readings} direct-Sun readings hold the same values in every channel."


FAULT = Fault(
    name="stuck",
    title="Values are stuck",
    subject="Changing values",
    headline="its direct-Sun values no longer change",
    urgency=5,
    condition=lambda rules: (
        f"{rules.health.direct_sun.stuck_readings} direct-Sun readings in a row, on {_DAYS} days or more, hold the "
        f"same values in every channel. Counts that are all zero must last for {_DARK_DAYS} days."
    ),
    how_to_check="Open the last days' readings: every channel is a level line. Compare them with the instrument's own "
    "files, which tells a fault of the head from one of the program that forwards its data.",
    remedies=(
        "Restart the program that downloads or converts the data.",
        "Reseat the head's cable at both ends, and reset the control box.",
        "If the values stay, have the head's electronics repaired.",
    ),
    size_unit="readings",
    quantities=(Quantity("repeated_share", "Share of direct-Sun readings that repeat the one before", "%"),),
    explains=("channel", "light_loss"),
    shown_by=("direct_sun",),
    touches=("direct_sun",),
    observes=(SunValues,),
    detector=StuckDetector,
)
