"""`filter_wheel`: the instrument keeps reporting that its filter wheel lost steps."""

from processors.health.fault import Context, Fault, Quantity
from processors.health.faults.housekeeping.recurrence import RecurrenceDetector
from processors.observations import StatusReport


class FilterWheelDetector(RecurrenceDetector):
    A_DAY = 2
    AT_ONCE = 10

    def observe(self, observation: StatusReport, context: Context) -> None:
        self.today.count(observation.at_s, observation.filter_wheel_failed, size=self.today.troubled + 1)

    def describe(self, worst_size: float | None, context: Context) -> tuple[str, dict[str, float]]:
        return "The instrument reported a filter wheel error", {}


FAULT = Fault(
    name="filter_wheel",
    title="Filter wheel errors",
    subject="Filter wheel",
    headline="the filter wheel loses steps",
    urgency=25,
    condition=lambda rules: FilterWheelDetector.condition("The instrument sends the status `s`", rules),
    how_to_check="The day's statuses show when it fails. Errors only on cold mornings or with a low battery point "
    "to the power. A wheel that stops short reads through the wrong filter.",
    remedies=("Check the battery, and reseat the head's cable.", "If the errors go on, have the head serviced."),
    size_unit="errors a day",
    quantities=(Quantity("filter_wheel_errors", "Filter wheel errors a day", chart="Error reports", label="Wheel"),),
    shown_by=("status",),
    touches=("direct_sun", "almucantar", "principal_plane"),
    observes=(StatusReport,),
    detector=FilterWheelDetector,
)
