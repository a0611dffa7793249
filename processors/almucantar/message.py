"""The message of an almucantar."""

from typing import Annotated

from msgspec import Meta, Struct

from processors.messages import MAX_GROUPS, Angles, Gain, Signals, require_same_length
from processors.scans.grid import shared
from processors.scans.message import SkyScan


class AzimuthSweep(Struct, gc=False):
    gain: Gain
    azimuth_deg: Annotated[Angles, Meta(description="From the Sun, positive clockwise seen from above.")]
    radiance: Signals

    def __post_init__(self) -> None:
        if len(self.azimuth_deg) != len(self.radiance):  # the hottest path: skip the call
            require_same_length(azimuth_deg=self.azimuth_deg, radiance=self.radiance)


class Atmosphere(Struct, omit_defaults=True, gc=False):
    aod: float | None = None
    surface_albedo: Annotated[float, Meta(ge=0, le=1)] | None = None
    pressure_hpa: Annotated[float, Meta(gt=0, le=1200)] | None = None
    gas_optical_depth: Annotated[float, Meta(ge=0)] | None = None
    solar_irradiance: Annotated[float, Meta(gt=0)] | None = None


class Almucantar(SkyScan, kw_only=True, tag="almucantar"):
    sweeps: Annotated[list[AzimuthSweep], Meta(max_length=MAX_GROUPS)]
    atmosphere: Atmosphere | None = None


def share_angles(scan: Almucantar) -> None:
    for sweep in scan.sweeps:
        sweep.azimuth_deg = shared(sweep.azimuth_deg)
