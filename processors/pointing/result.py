"""The results of a cross and of a matrix."""

from typing import Literal

from processors.results import BaseResult, SunEvidence


class CrossResult(BaseResult, kw_only=True, tag="cross"):
    vertical_error_deg: float | None = None
    horizontal_error_deg: float | None = None
    vertical_branch_gap_deg: float | None = None
    horizontal_branch_gap_deg: float | None = None
    field_of_view_deg: float | None = None
    direct_sun: SunEvidence | None = None


class MatrixResult(BaseResult, kw_only=True, tag="matrix"):
    source: Literal["sun", "laboratory"]
    vertical_error_deg: float | None = None
    horizontal_error_deg: float | None = None
    field_of_view_deg: float | None = None
    solid_angle_sr: float | None = None
