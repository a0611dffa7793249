"""Limits that apply to every sky scan."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class ScanSettings(Section, frozen=True):
    saturation_radiance: Annotated[
        float,
        Meta(gt=0, le=1e30, description="A reading this bright is saturated, µW/cm²/sr/nm; brighter than the Sun."),
    ] = 1e6
    min_counts: Annotated[
        float, Meta(ge=1, description="A reading of fewer counts is too coarse to use; this project's.")
    ] = 8.0
    max_zenith_deg: Annotated[
        float, Meta(gt=0, le=90, description="The lowest Sun, as a zenith angle; refraction bends the scan past it.")
    ] = 85.0
    max_zenith_mismatch_deg: Annotated[
        float,
        Meta(gt=0, description="How far the stated zenith angle may lie from the computed one: 4 minutes or more."),
    ] = 1.0
    max_gain_mismatch: Annotated[
        float, Meta(gt=0, le=1, description="How far the two gains may differ at 6°; Bedareva and Zhuravleva.")
    ] = 0.05
    max_repeat_difference: Annotated[
        float, Meta(gt=0, description="How far two readings of one angle may differ, as a log ratio; this project's.")
    ] = 0.06
    max_pointing_error_deg: Annotated[
        float, Meta(gt=0, le=1, description="The largest error to correct; Torres et al. saw up to 0.5°.")
    ] = 0.7
    max_aureole_scatter: Annotated[
        float,
        Meta(gt=0, description="A pointing error is reported only if it explains the aureole's asymmetry this well."),
    ] = 0.025
    max_pointing_doubt_deg: Annotated[
        float, Meta(gt=0, description="Nor is it reported if its standard error is larger, as in a flat aureole.")
    ] = 0.08
    first_sound_deg: Annotated[
        float,
        Meta(ge=1, le=5, description="Nearer the Sun, readings flare and the power law replaces them; Matyushchenko."),
    ] = 3.0
    noise: Annotated[
        float, Meta(gt=0, le=0.2, description="Relative noise of one reading, one standard deviation; this project's.")
    ] = 0.005
    max_roughness: Annotated[
        float,
        Meta(gt=0, description="How far a reading may lie off its neighbours' curve, before the allowance for gaps."),
    ] = 0.02
    max_step: Annotated[
        float, Meta(gt=0, description="A larger step between smooth stretches is a cloud passing the Sun.")
    ] = 0.065
    max_halo: Annotated[
        float, Meta(gt=0, description="A larger excess of log radiance near 22° is the halo of cirrus.")
    ] = 0.07
