"""`robot_errors`: the robot's own reports of missing its position are large, or far more frequent than usual."""

from processors.health.fault import Context, Fault, Quantity
from processors.health.faults.housekeeping.recurrence import RecurrenceDetector
from processors.observations import StatusReport


class RobotErrorDetector(RecurrenceDetector):
    A_DAY = 2
    AT_ONCE = 10

    reports_today: int = 0

    def begin_day(self, context: Context) -> None:
        super().begin_day(context)
        self.reports_today = 0

    def observe(self, observation: StatusReport, context: Context) -> None:
        self.reports_today += observation.robot_reported
        is_past_usual = self.reports_today > context.rules.health.housekeeping.max_robot_reports_a_day
        steps = observation.large_robot_error_steps
        is_trouble = steps is not None or (observation.robot_reported and is_past_usual)
        self.today.count(observation.at_s, is_trouble, steps)

    def describe(self, worst_size: float | None, context: Context) -> tuple[str, dict[str, float]]:
        if worst_size is None:
            usual = context.rules.health.housekeeping.max_robot_reports_a_day
            return f"Past its first {usual} reports of a day, the robot reported an error", {}
        return f"The robot missed its position, at worst by {worst_size:g} steps,", {"error_steps": worst_size}


FAULT = Fault(
    name="robot_errors",
    title="Robot errors",
    subject="Robot's reports",
    headline="the robot reports that it misses its position",
    urgency=28,
    condition=lambda rules: RobotErrorDetector.condition(
        f"The status `b` gives an error of over {rules.housekeeping.max_robot_error_steps} steps, or comes after "
        f"{rules.health.housekeeping.max_robot_reports_a_day} others that day,",
        rules,
    ),
    how_to_check="Watch the head park and go to the Sun. Sound robots report an error of one step a few times a day.",
    remedies=(
        "Free the head's cable, remove ice or anything in its way, and check the robot's battery.",
        "If the errors go on, have the robot's drive serviced.",
    ),
    size_unit="steps",
    quantities=(Quantity("robot_errors", "Robot errors a day", chart="Error reports", label="Robot"),),
    shown_by=("status",),
    touches=("almucantar", "principal_plane", "cross", "matrix"),
    observes=(StatusReport,),
    detector=RobotErrorDetector,
)
