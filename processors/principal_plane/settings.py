"""Limits for principal planes."""

from typing import Annotated

from msgspec import Meta

from processors.scans.settings import ScanSettings


class PrincipalPlaneSettings(ScanSettings, frozen=True):
    max_view_zenith_deg: Annotated[
        float, Meta(gt=0, le=90, description="Readings aimed lower are masked: the ground enters the view.")
    ] = 85.0
    max_asymmetry: Annotated[
        float, Meta(gt=0, description="How far the aureole above and below the Sun may differ, once corrected.")
    ] = 0.06
    min_sound_share: Annotated[
        float, Meta(gt=0, le=1, description="The share of the angles above the horizon that must be sound.")
    ] = 0.7
    typical_aod: Annotated[
        float, Meta(ge=0, le=5, description="The aerosol depth at 500 nm from which the fit of air mass starts.")
    ] = 0.15
