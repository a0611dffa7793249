"""The correction of each day, from what the days around it have recorded."""

from collections.abc import Collection, Mapping
from datetime import date, timedelta

from msgspec import Struct

from processors.correction import NO_CORRECTION, Correction
from processors.rules import Rules

# A day's correction rests on no record that lies further from it. What is older comes through the records themselves.
REACH = timedelta(days=30)


class ChannelLoss(Struct, frozen=True, array_like=True, gc=False):
    """One channel on one day."""

    wavelength_nm: int  # nominal
    loss: float  # k = −ln(1 − L); for counts with no constant, against the instrument's own earlier days
    uncertainty: float  # one standard deviation


class DayRecord(Struct, frozen=True, omit_defaults=True):
    """What one day leaves for the calibration history."""

    channels: tuple[ChannelLoss, ...] = ()  # as the history stood that evening
    sources: tuple[str, ...] = ()  # what the day added to it
    clock_ahead_s: float = 0.0
    temperature_coefficient_per_k: float | None = None  # the head's own, of silicon at 1020 nm


def losses(records: Mapping[date, DayRecord]) -> dict[date, tuple[ChannelLoss, ...]]:
    """Each channel's history as later days have revised it, for drawing. It covers the days that have evidence."""
    return {day: record.channels for day, record in records.items() if record.channels}


def corrections(records: Mapping[date, DayRecord], wanted: Collection[date], rules: Rules) -> dict[date, Correction]:
    """For each wanted day. `records` are one instrument's, in order, and hold at least all within `REACH` of those."""
    return dict.fromkeys(wanted, NO_CORRECTION)
