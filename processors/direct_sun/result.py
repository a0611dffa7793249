"""The result of a direct-Sun reading."""

from typing import Literal

from msgspec import Struct

from processors.direct_sun.settings import Aerosol, Aperture
from processors.results import Result


class ChannelResult(Struct, omit_defaults=True, gc=False):
    wavelength_nm: float
    aod: float | None  # as measured; kept even where the channel is dropped or the reading rejected
    aod_corrected: float | None  # with forward scattering removed; None unless it is delivered
    triplet_range: float | None = None
    dropped: str | None = None  # the reason's code
    signal: float | None = None  # the triplet's mean, less the dark counts, at 25 °C and 1 AU
    molecular_optical_depth: float | None = None  # Rayleigh and gases, as assumed for the counts
    constant: float | None = None  # from the settings, where `aod` comes from the counts
    detector: Literal["ingaas"] | None = None  # marks the second reading of a wavelength that both detectors read
    counts: float | None = None  # the triplet's mean, as sent
    not_done: tuple[str, ...] = ()  # the codes of the corrections that `aod` from counts lacks


class ForwardScattering(Struct, frozen=True, gc=False):
    """What the correction assumed."""

    aerosol: Aerosol
    aperture: Aperture
    field_of_view_deg: float
    field_of_view_from: Literal["measured", "settings", "nominal"]


class DirectSunResult(Result, kw_only=True, tag="direct_sun"):
    provisional: bool = False  # the rest of the day may still change the verdict
    cloudy: bool | None = None  # None where no test for cloud could run
    air_mass: float | None = None
    stated_zenith_deg: float | None = None  # this and the next two are the message's
    head_temperature_c: float | None = None
    level: float | None = None
    aod_500: float | None = None  # as measured, which is what the screening sees
    angstrom_exponent: float | None = None
    forward_scattering: ForwardScattering | None = None
    channels: list[ChannelResult] = []

    @property
    def largest_counts(self) -> float | None:
        """The mean counts of the brightest channel. None where the reading holds no counts."""
        counts = [channel.counts for channel in self.channels if channel.counts is not None]
        return max(counts) if counts else None
