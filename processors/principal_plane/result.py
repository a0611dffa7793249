"""The result of a principal plane."""

from msgspec import Struct

from processors.scans.result import Basis, ScanResult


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


class PrincipalPlaneResult(ScanResult, kw_only=True, tag="principal_plane"):
    vertical_error_deg: float | None = None
    masked: list[MaskedOffset] = []
    corrected: CorrectedPlane | None = None
