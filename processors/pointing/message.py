"""The messages of a cross and a matrix."""

from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from processors.messages import (
    Angles,
    Message,
    Seconds,
    Signals,
    Wavelength,
    in_utc,
    require_same_length,
)

_AZIMUTH = "In azimuth it is positive clockwise seen from above, as on a compass."
_ZENITH = "In zenith angle it is positive DOWNWARD, toward the horizon: the opposite of Torres et al. (2013)."
_OFFSET = "The commanded offset from the tracked Sun, in degrees."


class Branch(Struct, gc=False):
    axis: Literal["zenith", "azimuth"]
    tracked_at: datetime
    offset_deg: Annotated[Angles, Meta(description=f"{_OFFSET} {_ZENITH} {_AZIMUTH}")]
    seconds: Seconds
    signal: Signals

    def __post_init__(self) -> None:
        self.tracked_at = in_utc(self.tracked_at, "tracked_at")
        require_same_length(offset_deg=self.offset_deg, seconds=self.seconds, signal=self.signal)


class Cross(Message, kw_only=True, tag="cross"):
    wavelength_nm: Wavelength
    branches: Annotated[list[Branch], Meta(max_length=4)]


class Matrix(Message, kw_only=True, tag="matrix"):
    wavelength_nm: Wavelength
    source: Literal["sun", "laboratory"]
    azimuth_offset_deg: Annotated[Angles, Meta(description=f"{_OFFSET} {_AZIMUTH}")]
    zenith_offset_deg: Annotated[Angles, Meta(description=f"{_OFFSET} {_ZENITH}")]
    seconds: Seconds
    signal: Signals

    def __post_init__(self) -> None:
        super().__post_init__()
        require_same_length(
            azimuth_offset_deg=self.azimuth_offset_deg,
            zenith_offset_deg=self.zenith_offset_deg,
            seconds=self.seconds,
            signal=self.signal,
        )
