"""The result of a direct-Sun reading."""

from msgspec import Struct

from processors.results import BaseResult


class ChannelResult(Struct, gc=False):
    wavelength_nm: float
    aod: float | None
    aod_corrected: float | None  # with forward scattering removed


class DirectSunResult(BaseResult, kw_only=True, tag="direct_sun"):
    provisional: bool = False  # the rest of the day may still change the verdict
    air_mass: float | None = None
    angstrom_exponent: float | None = None
    channels: list[ChannelResult] = []
