"""What the results of almucantars and principal planes share."""

from typing import Literal

from processors.messages import SkyUnit
from processors.results import Result

Basis = Literal["both_sides", "one_side", "extrapolated"]  # what a delivered radiance rests on


class ScanResult(Result, kw_only=True):
    solar_zenith_deg: float | None  # None where the message gives neither it nor coordinates
    zenith_computed: bool = False  # from the time and place, since the message states none
    unit: SkyUnit = "radiance"  # of `corrected`; with "counts", `sky_to_aureole_ratio` is that of raw counts
    mean_reading: float | None = None  # of all readings, masked or not, which shows a scan that merely repeats
    sky_to_aureole_ratio: float | None = None
    # Where counts became radiance by constants from the instrument's own sky, and one standard deviation as a share.
    calibration_basis: Literal["sky"] | None = None
    calibration_uncertainty: float | None = None
