"""The result of an almucantar."""

from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from processors.results import Reason, SunEvidence
from processors.retrieval.result import Retrieval
from processors.scans.result import Basis, ScanResult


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
    one_sided_azimuth_deg: list[float] = []  # where the mirror reading was masked or missing

    def bases(self) -> list[Basis]:
        """What each radiance rests on."""
        measured_from_deg = self.power_law_below_deg or 0.0
        bases: dict[float, Basis] = dict.fromkeys(self.one_sided_azimuth_deg, "one_side")
        return [
            "extrapolated" if azimuth_deg < measured_from_deg else bases.get(azimuth_deg, "both_sides")
            for azimuth_deg in self.azimuth_deg
        ]


class Withheld(Struct, gc=False):
    """What a scan would deliver if the other channels of its series confirmed it. It is not to be used otherwise."""

    corrected: Corrected
    doubtful_azimuth_deg: list[float]  # signed: the readings that need confirming one by one
    angles_needed: list[int]  # in each bin of scattering angle


class AlmucantarResult(ScanResult, kw_only=True, tag="almucantar"):
    solar_irradiance: float | None = None  # as the message states it
    solar_azimuth_deg: float | None = None
    azimuth_offset_deg: float | None = None
    horizontal_error_deg: float | None = None
    aureole_exponent: float | None = None
    flux_asymmetry: float | None = None
    masked_azimuth_deg: list[float] = []
    masked: list[MaskedReading] = []
    # Signed azimuths that were plainly darker than the sky; None where the sky is too broken to tell.
    dark_azimuth_deg: list[float] | None = None
    corrected: Corrected | None = None
    withheld: Withheld | None = None  # of a rejected scan, until its series has been reviewed
    direct_sun: SunEvidence | None = None
    retrieval: Retrieval | None = None

    def rejected(self, reason: Reason) -> Self:
        """This scan rejected after all, with nothing delivered."""
        return replace(
            self,
            verdict="rejected",
            reasons=[reason, *self.reasons],
            corrected=None,
            aureole_exponent=None,
            flux_asymmetry=None,
        )
