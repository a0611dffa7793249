"""The result of a principal plane."""

from msgspec import Struct

from processors.almucantar.result import Basis
from processors.messages import SkyUnit
from processors.results import Result


class MaskedOffset(Struct, frozen=True, gc=False):
    sweep: int  # its index in the message
    offset_deg: float
    code: str


class CorrectedPlane(Struct, gc=False):
    """What a perfectly pointed instrument would have read."""

    offset_deg: list[float]
    scattering_angle_deg: list[float]
    radiance: list[float]
    uncertainty: list[float]  # one standard deviation, in the radiance's unit; calibration excluded
    power_law_below_deg: float | None = None  # nearer the Sun the radiance is extrapolated, not measured

    def bases(self) -> list[Basis]:
        """What each radiance rests on. A plane's sides differ by nature, so each keeps its own reading."""
        measured_from_deg = self.power_law_below_deg or 0.0
        return ["extrapolated" if abs(one) < measured_from_deg else "one_side" for one in self.offset_deg]


class PrincipalPlaneResult(Result, kw_only=True, tag="principal_plane"):
    solar_zenith_deg: float | None  # None where the message gives neither it nor coordinates
    zenith_computed: bool = False  # from the time and place, since the message states none
    unit: SkyUnit = "radiance"  # of `corrected`; with "counts", `sky_to_aureole_ratio` is that of raw counts
    vertical_error_deg: float | None = None
    mean_reading: float | None = None  # of all readings, masked or not, which shows a scan that merely repeats
    sky_to_aureole_ratio: float | None = None
    masked: list[MaskedOffset] = []
    corrected: CorrectedPlane | None = None
