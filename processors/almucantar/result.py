"""The result of an almucantar."""

from msgspec import Struct

from processors.results import Result, SunEvidence
from processors.retrieval.result import Retrieval


class MaskedReading(Struct, frozen=True, gc=False):
    sweep: int  # its index in the message
    azimuth_deg: float
    code: str


class Corrected(Struct, gc=False):
    """What a perfectly pointed instrument would have read."""

    azimuth_deg: list[float]
    scattering_angle_deg: list[float]
    radiance: list[float]
    uncertainty: list[float]  # one standard deviation, in the radiance's unit; calibration excluded
    power_law_below_deg: float | None = None  # at smaller azimuths the radiance is extrapolated, not measured


class AlmucantarResult(Result, kw_only=True, tag="almucantar"):
    solar_zenith_deg: float
    solar_azimuth_deg: float | None = None
    azimuth_offset_deg: float | None = None
    horizontal_error_deg: float | None = None
    sky_to_aureole_ratio: float | None = None
    aureole_exponent: float | None = None
    flux_asymmetry: float | None = None
    masked_azimuth_deg: list[float] = []
    masked: list[MaskedReading] = []
    # Signed azimuths that were plainly darker than the sky; None where the sky is too broken to tell.
    dark_azimuth_deg: list[float] | None = None
    corrected: Corrected | None = None
    direct_sun: SunEvidence | None = None
    retrieval: Retrieval | None = None
