"""What to do about each fault, from cheap to costly."""

from processors.health.model import Fault

REMEDIES: dict[Fault, str] = {
    "robot": (
        "Free any snagged cable, then rock the head by hand on both axes and tighten the strap, screws and "
        "belts that give. If play remains in the drive, replace the robot."
    ),
    "quadrant": (
        "Clean the window of the four-quadrant Sun detector and check that the collimator sits tight. "
        "If the offset remains, have the detector realigned."
    ),
    "gain_mismatch": (
        "Clear the collimator of webs and insects, and clean the windows. "
        "If the gains still differ, have the sky channels recalibrated."
    ),
    "obstruction": (
        "Look along the bearing from the instrument and remove what stands there, or raise the instrument. "
        "If it must stay, its readings remain masked."
    ),
    "field_of_view": (
        "Look through the collimator for webs, insects or water, clean it and seat it again. "
        "If the field stays changed, have the optics inspected and the sky channels recalibrated."
    ),
    "silent": (
        "Check the data link, the power supply and the rain sensor, then restart the control box. "
        "If the instrument was taken down, record it with “aureole maintenance --removed”."
    ),
}
