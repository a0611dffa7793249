"""The result of a direct-Sun reading."""

from typing import Literal

from msgspec import Struct

from processors.direct_sun.settings import Aerosol, Aperture
from processors.results import Result

# What a value's calibration rests on: the laboratory's constants before and after it, or those on one side alone;
# such constants less a loss of light that was found in the field; or the instrument's own sky and no laboratory.
CalibrationBasis = Literal["laboratory_both_sides", "laboratory_one_side", "field", "sky"]


class ChannelResult(Struct, omit_defaults=True, gc=False):
    wavelength_nm: float
    aod: float | None  # as the file gave it, or by the register's constants; kept whatever the verdict
    aod_corrected: float | None  # the value to use, with every known error taken out; None where it is withheld
    triplet_range: float | None = None
    dropped: str | None = None  # the code of the reason why this channel alone is withheld
    signal: float | None = None  # the triplet's mean, less the dark counts, at 25 °C and 1 AU
    molecular_optical_depth: float | None = None  # Rayleigh and gases, as assumed for the counts
    constant: float | None = None  # from the settings, where `aod` comes from the counts
    detector: Literal["ingaas"] | None = None  # marks the second reading of a wavelength that both detectors read
    counts: float | None = None  # the triplet's mean, as sent
    not_done: tuple[str, ...] = ()  # the codes of the corrections that `aod` from counts lacks
    aod_uncertainty: float | None = None  # of `aod_corrected`: one standard deviation
    calibration_basis: CalibrationBasis | None = None
    calibration: str | None = None  # names the laboratory's calibration, or the two that the value lies between
    loss: float | None = None  # k = −ln(1 − L) of the share L of light that was lost; k / m was taken out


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
    stated_zenith_deg: float | None = None  # this and the next three are the message's
    head_temperature_c: float | None = None
    level: float | None = None
    investigators: tuple[str, ...] = ()
    # These three have the instrument's known errors taken out, as the screening sees them, but not forward scattering.
    aod_500: float | None = None
    angstrom_exponent: float | None = None
    precipitable_water_cm: float | None = None
    precipitable_water_uncertainty_cm: float | None = None  # one standard deviation
    forward_scattering: ForwardScattering | None = None
    channels: list[ChannelResult] = []

    @property
    def largest_counts(self) -> float | None:
        """The mean counts of the brightest channel. None where the reading holds no counts."""
        counts = [channel.counts for channel in self.channels if channel.counts is not None]
        return max(counts) if counts else None
