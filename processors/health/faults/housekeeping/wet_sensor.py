"""`wet_sensor`: the wet sensor keeps the head parked for longer than rain does."""

from collections.abc import Mapping, Sequence
from itertools import takewhile

from processors.health.fault import Context, Fault, Quantity, Sign
from processors.health.faults.housekeeping.recurrence import DailyDetector, Day
from processors.health.model import Episode
from processors.health.series import moment
from processors.observations import StatusReport, SunSighting

_LEAST_STATUSES = 4  # that make a day
_PARKED_SHARE = 0.9
_WATCH_DAYS = 3
_DAYS_BESIDE_A_DRY_NEIGHBOUR = 2
_NEIGHBOUR_MEASURES_FOR_S = 3 * 3600


def _is_parked(day: Day) -> bool:
    return day.troubled >= _PARKED_SHARE * day.readings


class WetSensorDetector(DailyDetector):
    days_beside_a_dry_neighbour: int = 0  # within the present run of parked days

    def observe(self, observation: StatusReport, context: Context) -> None:
        self.today.count(observation.at_s, observation.is_wet)

    def signs(self, context: Context) -> Sequence[Sign]:
        parked = self._parked_days() if self.today.troubled else []
        is_contradicted = self.days_beside_a_dry_neighbour >= _DAYS_BESIDE_A_DRY_NEIGHBOUR
        if not parked or not (is_contradicted or len(parked) >= context.rules.health.housekeeping.wet_days):
            return []
        summary = _summary(parked) + (" Another instrument at the site measured meanwhile." * is_contradicted)
        return [Sign({"days": float(len(parked))}, summary, moment(parked[-1].first_trouble_s), float(len(parked)))]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        return self.today.readings - self.today.troubled >= _LEAST_STATUSES and not _is_parked(self.today)

    def is_evaluated(self, context: Context) -> bool:
        return sum(day.readings for day in self.days) >= _LEAST_STATUSES

    def watch(self, context: Context) -> str | None:
        parked = self._parked_days()
        return _summary(parked) if len(parked) >= _WATCH_DAYS else None

    def end_day(self, context: Context) -> Mapping[str, float]:
        if not _is_parked(self.today):
            self.days_beside_a_dry_neighbour = 0
        elif self.today.readings >= _LEAST_STATUSES and _a_neighbour_measured(context):
            self.days_beside_a_dry_neighbour += 1
        return {}

    def _parked_days(self) -> list[Day]:
        """The present run, newest first. A day with few statuses neither counts nor ends it."""
        whole_days = (day for day in reversed(self.days) if day.readings >= _LEAST_STATUSES)
        return list(takewhile(_is_parked, whole_days))


def _summary(parked: Sequence[Day]) -> str:
    return f"The wet sensor has kept the head parked all day for {len(parked)} days in a row."


def _a_neighbour_measured(context: Context) -> bool:
    for observations in context.neighbours().values():
        times_s = [one.at_s for one in observations if isinstance(one, SunSighting)]
        if times_s and times_s[-1] - times_s[0] >= _NEIGHBOUR_MEASURES_FOR_S:
            return True
    return False


FAULT = Fault(
    name="wet_sensor",
    title="Wet sensor stuck",
    subject="Wet sensor",
    headline="the wet sensor keeps the head parked",
    urgency=8,
    condition=lambda rules: (
        f"At least {_PARKED_SHARE:.0%} of the statuses say `h` on {rules.health.housekeeping.wet_days} days in a row, "
        f"or on {_DAYS_BESIDE_A_DRY_NEIGHBOUR} on which another instrument at the site measured."
    ),
    how_to_check="Compare with the site's weather. Rain or snow without a break gives the same reports.",
    remedies=("Clean and dry the wet sensor: salt, dirt and droppings hold water.", "If it stays wet, replace it."),
    size_unit="days",
    quantities=(Quantity("wet_share", "Share of statuses that say wet"),),
    explains=("silent",),
    shown_by=("status",),
    observes=(StatusReport,),
    detector=WetSensorDetector,
)
