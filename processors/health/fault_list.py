"""The list of faults. Alerts, runbooks, metrics, charts and the page's words follow from it."""

from processors.health.fault import Fault
from processors.health.faults import (
    channel,
    clock,
    field_of_view,
    gain_mismatch,
    light_loss,
    obstruction,
    quadrant,
    robot,
    silent,
    sky_calibration,
    stuck,
)
from processors.health.faults.housekeeping import (
    battery,
    dark_current,
    filter_wheel,
    head_temperature,
    robot_errors,
    sun_not_found,
    wet_sensor,
)

# A fault stands before those that it explains.
_LISTED: list[Fault] = [
    clock.FAULT,
    stuck.FAULT,
    light_loss.FAULT,
    channel.FAULT,
    robot.FAULT,
    quadrant.FAULT,
    gain_mismatch.FAULT,
    sky_calibration.FAULT,
    obstruction.FAULT,
    field_of_view.FAULT,
    sun_not_found.FAULT,
    battery.FAULT,
    head_temperature.FAULT,
    dark_current.FAULT,
    filter_wheel.FAULT,
    robot_errors.FAULT,
    wet_sensor.FAULT,
    silent.FAULT,
]

FAULTS = {fault.name: fault for fault in _LISTED}


def declared_fault(name: str) -> Fault:
    """A stored episode may be of a fault that is no longer listed."""
    words = name.replace("_", " ")
    return FAULTS.get(name) or Fault(
        name=name,
        title=words.capitalize(),
        headline=words,
        urgency=100,
        condition=lambda _: "",
        how_to_check="",
        remedies=(),
    )
