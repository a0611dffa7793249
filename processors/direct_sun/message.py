"""The message of a direct-Sun reading."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from processors.messages import MAX_GROUPS, Message, Signals, Wavelength, Zenith


class Channel(Struct, omit_defaults=True, gc=False):
    wavelength_nm: Wavelength
    aod: float | None = None
    triplet_range: float | None = None
    signal: Signals | None = None
    detector: Literal["silicon", "ingaas"] | None = None  # stated where both read one wavelength
    exact_wavelength_nm: Wavelength | None = None  # the filter's own, where `wavelength_nm` is the nominal one


class DirectSun(Message, kw_only=True, tag="direct_sun"):
    channels: Annotated[list[Channel], Meta(max_length=MAX_GROUPS)]
    # AERONET's files state it, and it gives the air mass where the site has no coordinates.
    solar_zenith_deg: Zenith | None = None
    head_temperature_c: float | None = None
    pressure_hpa: Annotated[float, Meta(gt=0, le=1200)] | None = None
    ozone_du: Annotated[float, Meta(ge=0)] | None = None
    no2_du: Annotated[float, Meta(ge=0)] | None = None
