"""The three families of sensor head, and the filters that each usually carries."""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class Filter(NamedTuple):
    wavelength_nm: float
    detector: Literal["silicon", "ingaas"] | None = None  # stated where both read one wavelength


class Head(NamedTuple):
    family: int  # the firmware's, as a K7 header gives it
    # In the order of a triplet. None stands for a polariser, whose counts say nothing of optical depth.
    channels: tuple[Filter | None, ...]
    sky_filters_nm: Mapping[int, float]  # by the number that a sky scan gives


_SILICON_NM = (1020.0, 870.0, 670.0, 440.0, 500.0, 936.0, 380.0, 340.0)
# A sky scan's number is its filter's place on the wheel, with 16 added for the InGaAs detector.
_WHEEL_NM = dict(enumerate(_SILICON_NM, 1))

EIGHT_CHANNELS = Head(0x3B, tuple(map(Filter, _SILICON_NM)), _WHEEL_NM)
TEN_CHANNELS = Head(
    0x3F,
    (
        Filter(1020.0, "silicon"),
        Filter(1640.0),
        Filter(870.0),
        Filter(670.0),
        Filter(440.0),
        Filter(500.0),
        Filter(1020.0, "ingaas"),
        Filter(936.0),
        Filter(380.0),
        Filter(340.0),
    ),
    _WHEEL_NM | {17: 1640.0},
)
POLARISED = Head(
    0xBB,
    (Filter(1020.0), None, Filter(670.0), Filter(440.0), None, Filter(870.0), Filter(936.0), None),
    {1: 1020.0, 3: 670.0, 4: 440.0, 6: 870.0},
)

HEADS = {head.family: head for head in (EIGHT_CHANNELS, TEN_CHANNELS, POLARISED)}
# For a file that does not name its head. No head scans the sky at 936 nm, so filter 6 is the polarised one's.
ANY_HEAD_SKY_FILTERS_NM = {**TEN_CHANNELS.sky_filters_nm, **POLARISED.sky_filters_nm}


def head_with(channels: int, stated: Head | None = None) -> Head | None:
    """The head that reads so many channels: the stated one if it does, else the usual one."""
    return next(
        (head for head in (stated, EIGHT_CHANNELS, TEN_CHANNELS) if head and len(head.channels) == channels), None
    )
