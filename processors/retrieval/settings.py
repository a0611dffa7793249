"""What the retrieval assumes, and when it runs."""

from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta

from processors.messages import Wavelength
from processors.section import Section

Method = Literal["default", "A", "B"]
Albedo = Annotated[float, Meta(ge=0, le=1)]
Spectrum = Annotated[tuple[tuple[Wavelength, Albedo], ...], Meta(min_length=1)]


class RetrievalSettings(Section, frozen=True):
    enabled: Annotated[bool, Meta(description="Retrieve from each delivered almucantar.")] = False
    method: Annotated[
        Method, Meta(description="The iteration: the accelerated default, or Bedareva and Zhuravleva's A or B.")
    ] = "default"

    surface_albedo: Annotated[
        Albedo | Spectrum | None,
        Meta(
            description="Used where the message gives none: one value, or [nm, albedo] pairs to interpolate. "
            "Unset, partly green land, which brightens under a low Sun; water and snow need their own."
        ),
    ] = None
    pressure_hpa: Annotated[
        Annotated[float, Meta(gt=0, le=1200)] | None,
        Meta(description="Used where the message gives none. Unset, that of the direct-Sun readings."),
    ] = None
    gas_optical_depth: Annotated[
        Annotated[float, Meta(ge=0, le=1)] | Spectrum | None,
        Meta(description="Used where the message gives none: one value, or [nm, depth] pairs. Unset, the Sun's."),
    ] = None
    solar_irradiance: Annotated[
        Annotated[tuple[tuple[Wavelength, Annotated[float, Meta(gt=0, le=1000)]], ...], Meta(min_length=1)] | None,
        Meta(description="Used where the message gives none: [nm, µW/cm²/nm at 1 AU] pairs. Unset, TSIS-1's."),
    ] = None

    min_aod: Annotated[
        float, Meta(ge=0.001, description="Least aerosol optical depth in the scan's channel; Bedareva and Zhuravleva.")
    ] = 0.05
    max_aod: Annotated[
        float, Meta(gt=0, le=10, description="Most aerosol optical depth: beyond it the Sun is too dim to measure.")
    ] = 3.0
    min_zenith_deg: Annotated[
        float, Meta(ge=10, le=85, description="A higher Sun hides too many angles; 50° in Bedareva and Zhuravleva.")
    ] = 43.0
    max_zenith_deg: Annotated[
        float, Meta(ge=10, le=85, description="Under a lower Sun the atmosphere is no longer plane-parallel.")
    ] = 80.0
    min_angles: Annotated[int, Meta(ge=4, description="Fewest measured angles in the corrected scan.")] = 10
    max_first_angle_deg: Annotated[
        float, Meta(gt=0, le=30, description="The scan must come this near the Sun, in scattering angle.")
    ] = 6.0
    min_last_angle_deg: Annotated[
        float, Meta(ge=30, le=170, description="The scan must reach this scattering angle.")
    ] = 80.0

    max_residual: Annotated[
        float,
        Meta(
            gt=0, le=0.5, description="Converged: root mean square of ln(measured/modelled); Bedareva and Zhuravleva."
        ),
    ] = 0.005
    max_iterations: Annotated[int, Meta(ge=1, le=1000, description="Most modelled skies for one scan.")] = 50

    calibration_uncertainty: Annotated[
        float, Meta(ge=0, le=1, description="Of radiance over the Sun's irradiance, relative; one standard deviation.")
    ] = 0.03
    aod_uncertainty: Annotated[float, Meta(ge=0, le=1, description="Of the optical depth, likewise.")] = 0.01
    surface_albedo_uncertainty: Annotated[float, Meta(ge=0, le=1, description="Of the surface albedo, likewise.")] = (
        0.05
    )

    def __post_init__(self) -> None:
        for name in ("surface_albedo", "gas_optical_depth", "solar_irradiance"):
            pairs = getattr(self, name)
            if isinstance(pairs, tuple) and any(a[0] >= b[0] for a, b in pairwise(pairs)):
                raise ValueError(f"the wavelengths of `{name}` must rise")
