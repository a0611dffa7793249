"""The message of a principal plane."""

from typing import Annotated

from msgspec import Meta, Struct

from processors.messages import MAX_GROUPS, Angles, Gain, Signals, require_same_length
from processors.scans.grid import shared
from processors.scans.message import SkyScan


class OffsetSweep(Struct, gc=False):
    gain: Gain
    offset_deg: Annotated[Angles, Meta(description="From the Sun, positive toward the zenith.")]
    radiance: Signals

    def __post_init__(self) -> None:
        require_same_length(offset_deg=self.offset_deg, radiance=self.radiance)


class PrincipalPlane(SkyScan, kw_only=True, tag="principal_plane"):
    sweeps: Annotated[list[OffsetSweep], Meta(max_length=MAX_GROUPS)]


def share_angles(scan: PrincipalPlane) -> None:
    for sweep in scan.sweeps:
        sweep.offset_deg = shared(sweep.offset_deg)
