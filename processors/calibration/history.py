"""The correction of each day, from what the days around it have recorded."""

from collections.abc import Collection, Mapping
from datetime import date, timedelta

from msgspec import Struct

from processors.correction import NO_CORRECTION, Correction
from processors.rules import Rules

# A day's correction rests on no record that lies further from it. What is older comes through the records themselves.
REACH = timedelta(days=30)


class DayRecord(Struct, frozen=True, omit_defaults=True):
    """What one day leaves for the calibration history."""


def corrections(records: Mapping[date, DayRecord], wanted: Collection[date], rules: Rules) -> dict[date, Correction]:
    """For each wanted day. `records` are one instrument's, in order, and hold at least all within `REACH` of those."""
    return dict.fromkeys(wanted, NO_CORRECTION)
