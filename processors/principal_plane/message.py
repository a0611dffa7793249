"""The message of a principal plane."""

from typing import Annotated

from msgspec import Meta, Struct

from processors.messages import (
    MAX_GROUPS,
    Angles,
    Gain,
    Message,
    Signals,
    SkyUnit,
    Wavelength,
    Zenith,
    require_same_length,
)


class OffsetSweep(Struct, gc=False):
    gain: Gain
    offset_deg: Annotated[Angles, Meta(description="From the Sun, positive toward the zenith.")]
    radiance: Signals

    def __post_init__(self) -> None:
        require_same_length(offset_deg=self.offset_deg, radiance=self.radiance)


class PrincipalPlane(Message, kw_only=True, tag="principal_plane"):
    wavelength_nm: Wavelength
    solar_zenith_deg: Zenith | None = None  # where it is absent, it is computed from the time and place
    sweeps: Annotated[list[OffsetSweep], Meta(max_length=MAX_GROUPS)]
    unit: SkyUnit = "radiance"
    head_temperature_c: float | None = None
