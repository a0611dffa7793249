"""How such a record is drawn."""

from processors.curves import Plot
from processors.housekeeping.message import Dark, Status
from processors.housekeeping.result import DarkResult, StatusResult


def status_curves(message: Status, result: StatusResult) -> list[Plot]:
    """A status holds single values, so there is nothing to draw."""
    return []


def dark_curves(message: Dark, result: DarkResult) -> list[Plot]:
    return []
