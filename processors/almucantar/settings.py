"""Limits for almucantars."""

from typing import Annotated, Literal

from msgspec import Meta

from processors.scans.settings import ScanSettings
from processors.section import Section

Profile = Literal["default", "smoothness", "aureole", "tomsk", "aeronet"]
Count = Annotated[int, Meta(ge=0)]
Degrees = Annotated[float, Meta(ge=0, le=180)]


class DefaultSettings(Section, frozen=True):
    min_asymmetry: Annotated[
        float, Meta(gt=0, description="Sides that differ by less, as a log ratio, always agree; this project's.")
    ] = 0.045
    max_asymmetry: Annotated[
        float, Meta(gt=0, description="Sides that differ by more never agree: their mean could be half that wrong.")
    ] = 0.12
    asymmetry_factor: Annotated[
        float, Meta(gt=0, description="Between those two, the limit is this many times the scan's median asymmetry.")
    ] = 3.5
    max_gradient: Annotated[
        float, Meta(ge=0, description="The asymmetry at 90° that a smooth slope across the sky may explain.")
    ] = 0.03
    plain_contrast: Annotated[
        float, Meta(gt=0, description="A side this far off the curve, as a log ratio, lets the other stand alone.")
    ] = 0.1
    max_lone_departure: Annotated[
        float, Meta(gt=0, description="How far a side that stands alone may lie off the curve of the agreeing pairs.")
    ] = 0.08
    max_veil: Annotated[
        float, Meta(gt=0, description="Opposite a smooth patch up to this much brighter, the darker side stands alone.")
    ] = 0.5
    max_patches: Annotated[
        Count, Meta(description="With more stark patches than this the cloud is scattered, and no side stands alone.")
    ] = 3
    max_texture: Annotated[
        float, Meta(ge=0, description="How much an uneven sky's median asymmetry may add to `max_roughness`.")
    ] = 0.018
    dark_share: Annotated[
        float, Meta(gt=0, lt=1, description="A reading under this share of the sky around it may be an obstruction.")
    ] = 0.75
    min_agreeing_share: Annotated[
        float, Meta(ge=0, le=1, description="The share of angles at which both sides must agree; else broken cloud.")
    ] = 0.5
    use_series: Annotated[
        bool, Meta(description="Let the other channels of a series confirm a doubtful scan, or reject a clouded one.")
    ] = True


class Obstruction(Section, frozen=True):
    """A sector that something fixed blocks, as an `obstruction` fault gives it."""

    compass_from_deg: Annotated[float, Meta(ge=0, le=360, description="Its first bearing.")]
    compass_to_deg: Annotated[float, Meta(ge=0, le=360, description="Its last bearing, clockwise from the first.")]
    below_elevation_deg: Annotated[float, Meta(gt=0, le=90, description="Its height above the horizon.")]


class SmoothnessSettings(Section, frozen=True):
    first_azimuth_deg: Annotated[
        Degrees, Meta(description="The sides are compared from here on; Matyushchenko et al. try 3° and 10°.")
    ] = 3.0
    max_asymmetry: Annotated[
        float, Meta(gt=0, description="How far the sides may differ, over their mean; Matyushchenko et al.")
    ] = 0.05
    stringent: Annotated[
        bool, Meta(description="Also ask that the slope grow from step to step; Matyushchenko et al.")
    ] = True
    minimum_from_deg: Annotated[
        Degrees, Meta(description="The least scattering angle of the darkest sky; Matyushchenko et al.")
    ] = 90.0
    minimum_to_deg: Annotated[
        Degrees, Meta(description="The greatest scattering angle of the darkest sky; Matyushchenko et al.")
    ] = 120.0
    flat_zone_deg: Annotated[
        Degrees, Meta(description="The width of the flat zone around the minimum; 10–30° in Matyushchenko et al.")
    ] = 30.0
    max_wobble: Annotated[
        float, Meta(ge=0, description="The wobble allowed in the flat zone; 1–2% in Matyushchenko et al.")
    ] = 0.02


class AureoleSettings(Section, frozen=True):
    first_azimuth_deg: Annotated[
        float,
        Meta(gt=0, le=5, description="Every aureole value is needed from here on; 2° in the paper, 3° for AERONET."),
    ] = 2.0
    pointing_error_deg: Annotated[
        float, Meta(gt=0, lt=2, description="The error in azimuth allowed for: 0.05° when new, 0.25° when worn.")
    ] = 0.25
    steepest_exponent: Annotated[
        float, Meta(gt=0, le=10, description="The steepest clear aureole; Matyushchenko et al., part II.")
    ] = 2.2
    max_flare: Annotated[
        float, Meta(gt=0, description="How far 2° and 2.5° may lie off the power law; Matyushchenko et al., part II.")
    ] = 0.2


class TomskSettings(Section, frozen=True):
    min_zenith_deg: Annotated[Degrees, Meta(description="The highest Sun; Bedareva and Zhuravleva.")] = 50.0
    first_azimuth_deg: Annotated[Degrees, Meta(description="The first azimuth used; Bedareva and Zhuravleva.")] = 3.5
    max_asymmetry: Annotated[
        float, Meta(gt=0, description="How far the sides may differ, over their mean; Bedareva and Zhuravleva.")
    ] = 0.1
    series: Annotated[
        bool, Meta(description="Keep a scan only if all channels of its series pass, as the paper does.")
    ] = False
    series_nm: Annotated[
        tuple[Annotated[float, Meta(gt=0)], ...],
        Meta(min_length=1, description="The channels of a series; Bedareva and Zhuravleva."),
    ] = (440.0, 675.0, 870.0, 1020.0)
    series_s: Annotated[
        float, Meta(gt=0, description="The longest series, first scan to last; AERONET's take up to 8 minutes.")
    ] = 600.0


class AeronetSettings(Section, frozen=True):
    max_asymmetry: Annotated[
        float, Meta(gt=0, description="A pair that differs by more, over its mean, is dropped; AERONET, as recalled.")
    ] = 0.2


class AlmucantarSettings(ScanSettings, frozen=True):
    profile: Annotated[Profile, Meta(description="The rules to apply.")] = "default"
    min_zenith_deg: Annotated[
        float, Meta(ge=1, le=90, description="The highest Sun, as a zenith angle; above it the circle is too small.")
    ] = 20.0
    bin_edges_deg: Annotated[
        tuple[Degrees, Degrees, Degrees, Degrees],
        Meta(description="Where each bin of scattering angle starts, for `default` and `aeronet`; AERONET's files."),
    ] = (3.2, 6.0, 30.0, 80.0)
    min_angles_in_bins: Annotated[
        tuple[Count, Count, Count, Count], Meta(description="The angles that each bin needs; AERONET, as recalled.")
    ] = (2, 5, 4, 3)
    flux_reach_deg: Annotated[
        float, Meta(gt=90, le=180, description="The scattering angle that a scan must reach to report Γ.")
    ] = 120.0
    obstructions: Annotated[
        tuple[Obstruction, ...],
        Meta(description="Known obstructions, beside those that each day's scans show. Set them by instrument."),
    ] = ()
    obstruction_margin_deg: Annotated[
        float, Meta(ge=0, le=45, description="No radiance rests only on a reading this near an obstruction.")
    ] = 8.0
    default: DefaultSettings = DefaultSettings()
    smoothness: SmoothnessSettings = SmoothnessSettings()
    aureole: AureoleSettings = AureoleSettings()
    tomsk: TomskSettings = TomskSettings()
    aeronet: AeronetSettings = AeronetSettings()

    def __post_init__(self) -> None:
        if list(self.bin_edges_deg) != sorted(self.bin_edges_deg):
            raise ValueError("bin_edges_deg must ascend")
