"""The letters of a Cimel's status records that report trouble. Capitals announce routine measurements."""

ROBOT_ERROR = "b"
FILTER_WHEEL_ERROR = "s"
RESET = "r"
WET_SENSOR = "h"

KNOWN_ERRORS = (ROBOT_ERROR, FILTER_WHEEL_ERROR, RESET, WET_SENSOR)


def is_routine(code: str | None) -> bool:
    return code is None or code.isupper()
