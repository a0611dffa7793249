"""The results of a cross and of a matrix."""

from typing import Literal

from processors.results import BaseResult, SunEvidence


class PointingResult(BaseResult, kw_only=True):
    """What both give. A rejected one holds none of it."""

    vertical_error_deg: float | None = None
    horizontal_error_deg: float | None = None
    total_error_deg: float | None = None
    field_of_view_deg: float | None = None  # the full angle
    solid_angle_sr: float | None = None
    vicarious_field_of_view_deg: float | None = None  # where the settings hold the channel's calibrations


class CrossResult(PointingResult, kw_only=True, tag="cross"):
    vertical_branch_gap_deg: float | None = None
    horizontal_branch_gap_deg: float | None = None
    direct_sun: SunEvidence | None = None


class MatrixResult(PointingResult, kw_only=True, tag="matrix"):
    source: Literal["sun", "laboratory"]
