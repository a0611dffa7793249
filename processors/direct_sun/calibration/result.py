"""What a calibration reports. Uncertainties are relative standard deviations."""

from datetime import date, datetime
from typing import Literal

from msgspec import Struct

from processors.results import Reason

Half = Literal["morning", "afternoon"]
Method = Literal["langley", "transfer", "sky"]
ChannelKey = tuple[float, str]  # the wavelength in nm, and "ingaas" for the second detector's or else ""


class Langley(Struct, kw_only=True, gc=False):
    """One channel over one half-day. A refused one has reasons, and neither constant nor ratio."""

    site: str
    day: date
    half: Half
    wavelength_nm: float
    detector: str | None = None
    reasons: list[Reason] = []
    readings: int
    air_mass_span: float = 0.0
    scatter: float | None = None  # of ln(counts) about the line
    aod: float | None = None  # from the slope
    constant: float | None = None  # counts at 1 AU; None where the readings hold only optical depths
    ratio: float | None = None  # over the constant in use; None where there is none
    fit_uncertainty: float | None = None
    drift_uncertainty: float | None = None  # from a drift of the aerosol that leaves the line straight

    @property
    def channel(self) -> ChannelKey:
        return self.wavelength_nm, self.detector or ""


class Change(Struct, frozen=True):
    """A step in the ratio of two instruments."""

    after: datetime  # the last pair before it
    by: datetime  # the first pair after it
    step: float  # the share by which this instrument's counts changed against the reference's


class Transfer(Struct, kw_only=True):
    reference: str
    pairs: int
    scatter: float | None = None
    forward_scattering_bias: float | None = None  # (1 + γ) / (1 + γ_reference) − 1, which was removed
    compared: int = 0  # the pairs, at any air mass, in which both give an optical depth
    aod_bias: float | None = None  # the mean of this instrument's less the reference's
    within_wmo_limit: float | None = None  # the share of the differences within ±(0.005 + 0.01 / m)
    changes: list[Change] = []  # oldest first


class SkyDay(Struct, frozen=True, gc=False):
    """What one day's almucantars give by themselves."""

    day: date
    constant: float | None
    ratio: float | None
    uncertainty: float


class Calibration(Struct, kw_only=True):
    """One channel of one instrument."""

    instrument: str
    wavelength_nm: float
    detector: str | None = None  # "ingaas" for the second reading of a wavelength that both detectors read
    method: Method
    reasons: list[Reason] = []  # why there is no constant
    constant: float | None = None
    uncertainty: float | None = None
    fit_uncertainty: float | None = None  # the part that is noise
    ratio: float | None = None
    since: date | None = None  # the first solar day used
    until: date | None = None  # the last
    langleys: list[Langley] = []
    transfer: Transfer | None = None
    sky_days: list[SkyDay] = []
    aureole_radiance_per_count: float | None = None  # from the sky, in µW/cm²/sr/nm
    sky_radiance_per_count: float | None = None
    water_a: float | None = None  # the water vapour's constant holds for the band's law with these
    water_b: float | None = None
    rules_version: str = ""

    @property
    def channel(self) -> ChannelKey:
        return self.wavelength_nm, self.detector or ""


def channel_name(key: ChannelKey) -> str:
    wavelength_nm, detector = key
    return f"{wavelength_nm:g} nm{' InGaAs' if detector else ''}"


def significant(value: float) -> float:
    """Counts come in any unit, so their digits are counted from the first."""
    return float(f"{value:.7g}")
