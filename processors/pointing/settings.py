"""Limits for crosses and matrices."""

from typing import Annotated, Literal

from msgspec import Meta

from processors.section import Section


class VicariousChannel(Section, frozen=True):
    """One channel's Sun and sky calibrations, which together imply its field of view."""

    wavelength_nm: Annotated[float, Meta(ge=200, le=5000, description="The channel.")]
    solar_irradiance: Annotated[
        float, Meta(ge=1e-9, le=1e9, description="At the top of the atmosphere at 1 AU, in µW/cm²/nm.")
    ]
    sun_counts: Annotated[
        float, Meta(ge=1e-9, le=1e12, description="The Sun calibration: the counts that this irradiance gives.")
    ]
    radiance_per_count: Annotated[
        float, Meta(ge=1e-12, le=1e9, description="The sky calibration, in µW/cm²/sr/nm for one count.")
    ]
    sky_to_sun_gain: Annotated[
        float, Meta(ge=1e-9, le=1e9, description="Amplification in the sky calibration over that on the Sun.")
    ] = 1.0


class PointingSettings(Section, frozen=True):
    profile: Annotated[
        Literal["default", "midpoints", "ellipses", "torres"],
        Meta(
            description="How the centre is found. `default` fits the field's response. From Torres et al. (2013): "
            "`midpoints` for crosses, `ellipses` for matrices, `torres` for both."
        ),
    ] = "default"
    cross_reach_deg: Annotated[
        float, Meta(ge=1, description="A cross is fitted this far out. Beyond it, a ±4° cross reads at a higher gain.")
    ] = 2.0
    max_branch_gap_deg: Annotated[
        float, Meta(gt=0, description="Opposite branches further apart make a cross partial; Torres et al. (2013).")
    ] = 0.02
    max_misfit: Annotated[
        float,
        Meta(gt=0, description="Root mean square departure of a branch or matrix from a clear one, over the peak."),
    ] = 0.03
    min_signal_to_noise: Annotated[
        float, Meta(gt=0, description="The peak must stand this many times the noise above the dark signal.")
    ] = 30.0
    max_end_signal: Annotated[
        float, Meta(gt=0, lt=1, description="Both ends of a branch must lie below this share of its peak.")
    ] = 0.8
    min_field_covered: Annotated[
        float, Meta(gt=0, le=1, description="Share of the field's solid angle that a matrix must cover.")
    ] = 0.4
    clear_field_covered: Annotated[
        float, Meta(gt=0, le=1, description="A matrix that covers less of the field than this is partial.")
    ] = 0.7
    max_dark_holes: Annotated[
        float, Meta(ge=0, le=1, description="Share of readings that may be missing, all of them away from the Sun.")
    ] = 0.05
    max_elongation: Annotated[
        float, Meta(gt=0, description="The field's two widths may differ by this share of their mean.")
    ] = 0.15
    max_duration_s: Annotated[
        float, Meta(gt=0, le=86_400, description="Longest cross or matrix. They take about 90 s and 210 s.")
    ] = 1800.0
    saturation_counts: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(description="The detector's full scale. Without it, a clipped top is told by its shape."),
    ] = None
    vicarious_channels: Annotated[
        tuple[VicariousChannel, ...],
        Meta(description="Sun and sky calibrations by channel, for the vicarious field of view. Set by instrument."),
    ] = ()
    max_vicarious_difference: Annotated[
        float,
        Meta(gt=0, description="Measured and vicarious fields of view agree within this share; Torres et al. (2013)."),
    ] = 0.03
