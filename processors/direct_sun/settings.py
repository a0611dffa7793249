"""Limits for direct-Sun readings."""

from typing import Annotated, Literal

from msgspec import Meta

from processors import atmosphere
from processors.section import Section

Aerosol = Literal["urban", "maritime", "desert"]
Aperture = Literal["round", "pyrheliometer", "two_degree", "skynet"]


class SmirnovSettings(Section, frozen=True):
    max_air_mass: Annotated[float, Meta(ge=1, description="The largest air mass; Smirnov et al. (2000).")] = 5.0
    triplet_range: Annotated[
        float, Meta(gt=0, description="A triplet's largest range of optical depth, in any channel; the same paper.")
    ] = 0.02
    triplet_share: Annotated[
        float, Meta(ge=0, description="The same as a share of the optical depth, where that is more; the same paper.")
    ] = 0.03
    stable_deviation: Annotated[
        float,
        Meta(
            ge=0, description="A day whose depth at 500 nm deviates less has no outliers, in either profile; recalled."
        ),
    ] = 0.015
    max_roughness: Annotated[
        float, Meta(gt=0, description="The largest smoothness index D, per day; recalled from it.")
    ] = 16.0
    max_deviations: Annotated[
        float, Meta(gt=0, description="Standard deviations allowed from the day's mean, in either profile.")
    ] = 3.0


class Version3Settings(Section, frozen=True):
    """More rules of the default profile. Their limits are recalled from Giles et al. (2019), or seen in its data."""

    smoke_from_aod: Annotated[
        float, Meta(ge=0, description="Smoke, which is kept though it varies, has more depth than this at 870 nm.")
    ] = 0.5
    smoke_from_angstrom: Annotated[float, Meta(description="Its exponent from 675 to 1020 nm exceeds this.")] = 1.2
    fine_from_angstrom: Annotated[
        float, Meta(description="A reading with a larger exponent is kept though it is isolated, or one of few.")
    ] = 1.0
    isolated_after_s: Annotated[float, Meta(gt=0, description="Isolated is this far from any other reading.")] = 3600.0
    min_readings: Annotated[int, Meta(ge=0, description="The fewest readings that cloud may leave of a day.")] = 3
    min_share: Annotated[float, Meta(ge=0, le=1, description="The same as a share of those taken.")] = 0.1
    off_spectrum_aod: Annotated[
        float, Meta(gt=0, description="How far a channel may lie from the spectrum of the others.")
    ] = 0.02
    off_spectrum_share: Annotated[float, Meta(ge=0, description="This share of its depth is added to that.")] = 0.02
    min_head_temperature_c: Annotated[float, Meta(description="The coldest head; AERONET keeps −28 °C.")] = -40.0
    max_head_temperature_c: Annotated[float, Meta(description="The hottest head.")] = 55.0
    max_temperature_jump_k: Annotated[
        float, Meta(gt=0, description="How far the head's temperature may lie from that of the readings around it.")
    ] = 12.0
    max_detector_difference: Annotated[
        float, Meta(gt=0, description="The largest difference of the two depths at 1020 nm, times the air mass.")
    ] = 0.06
    cirrus_within_s: Annotated[
        float, Meta(ge=0, description="Cirrus in an almucantar this near rejects a reading; 0 for never.")
    ] = 1800.0
    cirrus_curvature: Annotated[
        float, Meta(ge=0, description="Under cirrus the aureole at 1020 nm is bright, so its curvature is below this.")
    ] = 2e-5
    cirrus_curvature_slope: Annotated[
        float, Meta(description="It is also steep, so the curvature's log-log slope is above this.")
    ] = 4.3


class EvenCloudSettings(Section, frozen=True):
    """A steady triplet is taken for even cloud where all three hold. The limits are this project's."""

    max_angstrom: Annotated[float, Meta(description="First, its Ångström exponent is under this.")] = 0.5
    cloudy_share: Annotated[
        float, Meta(gt=0, description="Second, this share of the readings around it is cloudy; over 1 for never.")
    ] = 0.2
    within_s: Annotated[float, Meta(ge=0, description="Those readings lie this near.")] = 1800.0
    above_aod: Annotated[
        float, Meta(ge=0, description="Third, its depth at 500 nm exceeds the least around it by more than this.")
    ] = 0.02
    above_share: Annotated[float, Meta(ge=0, description="This share of that least depth is added.")] = 0.1
    least_within_s: Annotated[float, Meta(ge=0, description="The least depth is sought this near.")] = 3600.0


class ForwardScatteringSettings(Section, frozen=True):
    aerosol: Annotated[
        Literal["auto", Aerosol], Meta(description="The aerosol type; `auto` chooses by each reading's spectrum.")
    ] = "auto"
    urban_from_angstrom: Annotated[
        float, Meta(description="`auto` takes aerosol as urban from this Ångström exponent up; this project's.")
    ] = 1.0
    desert_from_aod: Annotated[
        float, Meta(ge=0, description="Coarser aerosol is desert from this depth at 500 nm up; this project's.")
    ] = 0.15
    aperture: Annotated[
        Aperture, Meta(description="`round` is a cone of the field of view; the others are the paper's geometries.")
    ] = "round"
    field_of_view_deg: Annotated[
        float, Meta(gt=0, le=10, description="The full angle on a day with no cross or matrix; the Cimel's nominal.")
    ] = 1.2


class GasSettings(Section, frozen=True):
    pressure_hpa: Annotated[
        Annotated[float, Meta(gt=0, le=1200)] | None,
        Meta(description="The pressure, unless stated; else the standard atmosphere's at the site's elevation."),
    ] = None
    ozone_du: Annotated[float, Meta(ge=0, le=1000, description="Ozone, unless stated; a global mean.")] = (
        atmosphere.USUAL_OZONE_DU
    )
    nitrogen_dioxide_du: Annotated[float, Meta(ge=0, le=20, description="NO₂, unless stated; usual for a city.")] = (
        atmosphere.USUAL_NITROGEN_DIOXIDE_DU
    )
    water_vapour_cm: Annotated[
        float,
        Meta(ge=0, le=10, description="Precipitable water, where it is neither measured nor stated; usual inland."),
    ] = atmosphere.USUAL_WATER_CM


class EvidenceSettings(Section, frozen=True):
    within_s: Annotated[
        float, Meta(ge=0, description="Readings this near a scan give its optical depth; twice their usual spacing.")
    ] = 1800.0
    reject_within_s: Annotated[
        float,
        Meta(ge=0, description="A cloudy reading nearer than this rejects a cross or a scan with cloud; 0 for never."),
    ] = 300.0


class LangleySettings(Section, frozen=True):
    min_air_mass: Annotated[float, Meta(ge=1, description="Where the fit ends; common practice.")] = 2.0
    max_air_mass: Annotated[float, Meta(ge=1, description="Where the fit begins; common practice.")] = 5.0
    min_air_mass_span: Annotated[float, Meta(gt=0, description="The shortest range of air mass; this project's.")] = 2.0
    min_readings: Annotated[int, Meta(ge=5, description="The fewest readings in the fit; this project's.")] = 6
    max_scatter: Annotated[
        float, Meta(gt=0, description="The largest deviation of ln(counts) about the line; this project's.")
    ] = 0.006
    max_drift_bias: Annotated[
        float, Meta(gt=0, description="The largest share by which a detected drift may move the constant.")
    ] = 0.01
    unseen_drift_share: Annotated[
        float, Meta(ge=0, description="The share of the aerosol that may drift unseen; what lowland sites show.")
    ] = 0.15


class TransferSettings(Section, frozen=True):
    within_s: Annotated[float, Meta(ge=0, description="The longest time between paired readings; a triplet's.")] = 60.0
    max_air_mass: Annotated[float, Meta(ge=1, description="The largest air mass of a pair; this project's.")] = 3.0
    min_pairs: Annotated[int, Meta(ge=2, description="The fewest pairs; this project's.")] = 5
    max_scatter: Annotated[
        float, Meta(gt=0, description="The largest relative deviation among the pairs' constants; this project's.")
    ] = 0.01
    max_step: Annotated[
        float, Meta(gt=0, description="A larger step in their course means that an instrument changed; this project's.")
    ] = 0.015


class DirectSunSettings(Section, frozen=True):
    profile: Annotated[Literal["default", "smirnov"], Meta(description="The cloud screening.")] = "default"
    max_air_mass: Annotated[float, Meta(ge=1, description="The largest air mass; AERONET version 3.")] = 7.0
    triplet_range: Annotated[
        float, Meta(gt=0, description="Cloud where all of 675, 870 and 1020 nm range more; AERONET version 3.")
    ] = 0.01
    triplet_share: Annotated[
        float, Meta(ge=0, description="The same as a share of the optical depth, where that is more; version 3.")
    ] = 0.015
    min_angstrom: Annotated[float, Meta(description="The lowest Ångström exponent; AERONET version 3.")] = -1.0
    max_angstrom: Annotated[float, Meta(description="The highest Ångström exponent; AERONET version 3.")] = 3.0
    max_change_per_minute: Annotated[
        float, Meta(gt=0, description="The fastest change of optical depth at 500 nm; AERONET version 3.")
    ] = 0.01
    aod_uncertainty: Annotated[
        float,
        Meta(
            ge=0,
            description="AERONET's, of a stated depth. Depths under minus it go, and those under it test no exponent.",
        ),
    ] = 0.01
    min_transmission: Annotated[
        float, Meta(gt=0, lt=1, description="Counts below this share of the constant are dropped; version 3.")
    ] = 1 / 1500
    min_counts: Annotated[
        float, Meta(ge=0, description="With no constant, whole counts below this are dropped; this project's.")
    ] = 10.0
    max_zenith_mismatch_deg: Annotated[
        float, Meta(gt=0, description="How far the stated zenith angle may lie from the computed one: 4 minutes.")
    ] = 1.0
    version_3: Version3Settings = Version3Settings()
    even_cloud: EvenCloudSettings = EvenCloudSettings()
    smirnov: SmirnovSettings = SmirnovSettings()
    forward_scattering: ForwardScatteringSettings = ForwardScatteringSettings()
    gases: GasSettings = GasSettings()
    evidence: EvidenceSettings = EvidenceSettings()
    langley: LangleySettings = LangleySettings()
    transfer: TransferSettings = TransferSettings()

    @property
    def screening(self) -> "DirectSunSettings | SmirnovSettings":
        """Whichever holds the profile's limits on the air mass and the triplet."""
        return self.smirnov if self.profile == "smirnov" else self
