"""What the Sun's gain reads in the dark, by one instrument's own records of a day."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median

from msgspec.structs import replace

from processors.calibration.constants import ULTRAVIOLET_ENDS_NM
from processors.direct_sun.message import DirectSun, has_counts
from processors.housekeeping.message import Dark
from processors.messages import Message

_BLIND_UP_TO_COUNTS = 2  # above the dark, in every other channel
_LARGEST_DARK_COUNTS = 50  # more is a light leak or a fault, and nothing steady to subtract


def with_darks(day: Sequence[Message]) -> Sequence[Message]:
    """The day, with its dark counts in each reading of the Sun. It is the same object if there are none to add.

    A dark record's first word is taken for the Sun's gain. The ultraviolet channels read a few counts above it,
    as the triplets show in which the Sun was not found.
    """
    firsts = (one.counts[0] for one in day if isinstance(one, Dark) and one.counts)
    recorded = [counts for counts in firsts if counts is not None and abs(counts) <= _LARGEST_DARK_COUNTS]
    readings = [one for one in day if isinstance(one, DirectSun) and has_counts(one)] if recorded else []
    if not readings:
        return day
    floor = median(recorded)
    ultraviolet = _unlit_ultraviolet(readings, floor)

    def darkened(reading: DirectSun) -> DirectSun:
        channels = [
            replace(one, dark_counts=ultraviolet.get(one.wavelength_nm, floor)) if one.dark_counts is None else one
            for one in reading.channels
        ]
        return replace(reading, channels=channels)

    return [darkened(one) if isinstance(one, DirectSun) else one for one in day]


def _unlit_ultraviolet(readings: Sequence[DirectSun], floor: float) -> dict[float, float]:
    unlit: dict[float, list[float]] = defaultdict(list)
    for reading in readings:
        counts = {one.wavelength_nm: [c for c in one.signal or () if c is not None] for one in reading.channels}
        others = [count for nm, own in counts.items() if nm >= ULTRAVIOLET_ENDS_NM for count in own]
        if others and max(others) <= floor + _BLIND_UP_TO_COUNTS:
            for nm, own in counts.items():
                if nm < ULTRAVIOLET_ENDS_NM:
                    unlit[nm] += [count for count in own if count <= _LARGEST_DARK_COUNTS]
    return {nm: median(own) for nm, own in unlit.items() if own}
