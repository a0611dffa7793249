"""The results of a cross and of a matrix."""

from typing import Literal

from msgspec import Struct

from processors.results import Result, SunEvidence


class PointingResult(Result, kw_only=True):
    """What both give. A rejected one holds none of this."""

    vertical_error_deg: float | None = None
    horizontal_error_deg: float | None = None
    total_error_deg: float | None = None
    field_of_view_deg: float | None = None  # the full angle
    solid_angle_sr: float | None = None
    vicarious_field_of_view_deg: float | None = None  # where the settings hold the channel's calibrations


class BranchPair(Struct, frozen=True, gc=False):
    """Two opposite branches."""

    direction: Literal["vertical", "horizontal"]
    error_deg: float
    branch_gap_deg: float


class CrossResult(PointingResult, kw_only=True, tag="cross"):
    vertical_branch_gap_deg: float | None = None
    horizontal_branch_gap_deg: float | None = None
    unclouded_pair: BranchPair | None = None  # of a rejected cross, where the cloud spared one axis
    direct_sun: SunEvidence | None = None


class MatrixResult(PointingResult, kw_only=True, tag="matrix"):
    source: Literal["sun", "laboratory"]
