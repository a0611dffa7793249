"""`dark_current`: a detector counts too much with the light shut out."""

from processors.health.fault import Context, Fault, Quantity
from processors.health.faults.housekeeping.recurrence import RecurrenceDetector
from processors.observations import DarkCounts


class DarkDetector(RecurrenceDetector):
    # An instrument reads the dark about once an hour.
    A_DAY = 3
    AT_ONCE = 8
    TO_RECOVER = 1

    def observe(self, observation: DarkCounts, context: Context) -> None:
        self.today.count(observation.at_s, observation.broken_limit is not None, observation.largest)

    def describe(self, worst_size: float | None, context: Context) -> tuple[str, dict[str, float]]:
        limit, worst = context.rules.housekeeping.max_dark_counts, worst_size or 0.0
        return f"The dark counts passed {limit:g}, at worst {worst:g},", {"dark_counts": worst, "limit": limit}


FAULT = Fault(
    name="dark_current",
    title="Dark current too high",
    subject="Dark current",
    headline="the dark current is too high",
    urgency=55,
    condition=lambda rules: DarkDetector.condition(
        f"A dark reading passes {rules.housekeeping.max_dark_counts:g} counts", rules
    ),
    how_to_check="Look at the day's dark counts. If they follow the Sun, light leaks in or the filter wheel stops "
    "short. If they follow the temperature or the humidity, the electronics are at fault.",
    remedies=(
        "Check that the head is closed and dry, and that its cable is seated.",
        "If the counts stay high, have the head serviced.",
    ),
    size_unit="counts",
    quantities=(
        Quantity("dark_counts", "Largest dark count", limits=lambda rules: (None, rules.housekeeping.max_dark_counts)),
    ),
    shown_by=("dark",),
    touches=("direct_sun", "almucantar", "principal_plane"),
    observes=(DarkCounts,),
    detector=DarkDetector,
)
