"""The message of a direct-Sun reading."""

from operator import attrgetter
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from processors.channels import same_channel
from processors.messages import MAX_GROUPS, Message, Name, Signals, Wavelength, Zenith

_signal_of = attrgetter("signal")


class Channel(Struct, omit_defaults=True, gc=False):
    wavelength_nm: Wavelength
    aod: float | None = None
    triplet_range: float | None = None
    signal: Signals | None = None
    detector: Literal["silicon", "ingaas"] | None = None  # stated where both read one wavelength
    exact_wavelength_nm: Wavelength | None = None  # the filter's own, where `wavelength_nm` is the nominal one
    dark_counts: float | None = None  # what it reads with no light, which `signal` still holds


class DirectSun(Message, kw_only=True, tag="direct_sun"):
    channels: Annotated[list[Channel], Meta(max_length=MAX_GROUPS)]
    # AERONET's files state it, and it gives the air mass where the site has no coordinates.
    solar_zenith_deg: Zenith | None = None
    head_temperature_c: float | None = None
    pressure_hpa: Annotated[float, Meta(gt=0, le=1200)] | None = None
    ozone_du: Annotated[float, Meta(ge=0)] | None = None
    no2_du: Annotated[float, Meta(ge=0)] | None = None
    precipitable_water_cm: Annotated[float, Meta(ge=0)] | None = None
    investigators: Annotated[tuple[Name, ...], Meta(max_length=MAX_GROUPS)] = ()  # whom its file credits


def has_counts(message: DirectSun) -> bool:
    return any(map(_signal_of, message.channels))


def joined(holding: DirectSun, other: DirectSun) -> DirectSun | None:
    """A triplet's depths with the counts of another copy of it, so that a new calibration still reaches them."""
    if has_counts(holding) or not has_counts(other):
        return None
    channels = list(holding.channels)
    for counted in other.channels:
        for place, stated in enumerate(holding.channels):
            # Depths that name no detector are silicon's, where two read the wavelength.
            same_detector = (stated.detector == "ingaas") == (counted.detector == "ingaas")
            if same_detector and same_channel(stated.wavelength_nm, counted.wavelength_nm):
                channels[place] = replace(stated, signal=counted.signal)
                break
        else:
            channels.append(counted)
    temperature_c = other.head_temperature_c if holding.head_temperature_c is None else holding.head_temperature_c
    return replace(holding, channels=channels, head_temperature_c=temperature_c)
