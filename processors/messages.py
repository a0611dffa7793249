"""The five kinds of measurement. Decoding checks each field against these types."""

from collections.abc import Sized
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Literal

from msgspec import Meta, Struct

MAX_NAME_LENGTH = 200
MAX_READINGS = 20_000
MAX_GROUPS = 64
EARLIEST_YEAR, LATEST_YEAR = 1900, 6000  # SPA holds up to the year 6000

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH, pattern=r"^[^\x00]*$")]
Wavelength = Annotated[float, Meta(ge=200, le=5000)]
Zenith = Annotated[float, Meta(ge=0, le=180)]
Angles = Annotated[list[Annotated[float, Meta(ge=-360, le=360)]], Meta(max_length=MAX_READINGS)]
Seconds = Annotated[list[Annotated[float, Meta(ge=-86_400, le=86_400)]], Meta(max_length=MAX_READINGS)]
Readings = Annotated[list[float | None], Meta(max_length=MAX_READINGS)]
Gain = Literal["aureole", "sky"]


def in_utc(moment: datetime, field: str = "time") -> datetime:
    """Times are UTC, so one written without a zone is read as UTC."""
    if moment.tzinfo is not UTC and EARLIEST_YEAR - 1 <= moment.year <= LATEST_YEAR + 1:
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    if not EARLIEST_YEAR <= moment.year <= LATEST_YEAR:
        raise ValueError(f"`{field}` must lie in the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    return moment


def _same_length(**lists: Sized) -> None:
    if len({len(values) for values in lists.values()}) > 1:
        lengths = ", ".join(f"`{name}` has {len(values)}" for name, values in lists.items())
        raise ValueError(f"lists differ in length: {lengths}")


class Site(Struct, frozen=True, omit_defaults=True, gc=False):
    name: Name
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=360)] | None = None
    elevation_m: Annotated[float, Meta(ge=-500, le=20_000)] | None = None


class Measurement(Struct, kw_only=True, tag_field="kind", omit_defaults=True, gc=False):
    schema: Literal[1]
    instrument: Name
    site: Site
    time: datetime
    simulated: bool = False

    def __post_init__(self) -> None:
        self.time = in_utc(self.time)

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def solar_day(self) -> date:
        """The date by local mean solar time, so that one period of daylight is one day."""
        east_deg = ((self.site.longitude or 0.0) + 180) % 360 - 180
        return (self.time + timedelta(hours=east_deg / 15)).date()


class AzimuthSweep(Struct, gc=False):
    gain: Gain
    azimuth_deg: Angles
    radiance: Readings

    def __post_init__(self) -> None:
        if len(self.azimuth_deg) != len(self.radiance):  # the hottest path: skip the call
            _same_length(azimuth_deg=self.azimuth_deg, radiance=self.radiance)


class Atmosphere(Struct, omit_defaults=True, gc=False):
    aod: float | None = None
    surface_albedo: Annotated[float, Meta(ge=0, le=1)] | None = None
    pressure_hpa: Annotated[float, Meta(gt=0, le=1200)] | None = None
    gas_optical_depth: Annotated[float, Meta(ge=0)] | None = None
    solar_irradiance: Annotated[float, Meta(gt=0)] | None = None


class Almucantar(Measurement, kw_only=True, tag="almucantar"):
    wavelength_nm: Wavelength
    solar_zenith_deg: Zenith
    sweeps: Annotated[list[AzimuthSweep], Meta(max_length=MAX_GROUPS)]
    atmosphere: Atmosphere | None = None


class OffsetSweep(Struct, gc=False):
    gain: Gain
    offset_deg: Angles
    radiance: Readings

    def __post_init__(self) -> None:
        _same_length(offset_deg=self.offset_deg, radiance=self.radiance)


class PrincipalPlane(Measurement, kw_only=True, tag="principal_plane"):
    wavelength_nm: Wavelength
    solar_zenith_deg: Zenith
    sweeps: Annotated[list[OffsetSweep], Meta(max_length=MAX_GROUPS)]


class Branch(Struct, gc=False):
    axis: Literal["zenith", "azimuth"]
    tracked_at: datetime
    offset_deg: Angles
    seconds: Seconds
    signal: Readings

    def __post_init__(self) -> None:
        self.tracked_at = in_utc(self.tracked_at, "tracked_at")
        _same_length(offset_deg=self.offset_deg, seconds=self.seconds, signal=self.signal)


class Cross(Measurement, kw_only=True, tag="cross"):
    wavelength_nm: Wavelength
    branches: Annotated[list[Branch], Meta(max_length=4)]


class Matrix(Measurement, kw_only=True, tag="matrix"):
    wavelength_nm: Wavelength
    source: Literal["sun", "laboratory"]
    azimuth_offset_deg: Angles
    zenith_offset_deg: Angles
    seconds: Seconds
    signal: Readings

    def __post_init__(self) -> None:
        super().__post_init__()
        _same_length(
            azimuth_offset_deg=self.azimuth_offset_deg,
            zenith_offset_deg=self.zenith_offset_deg,
            seconds=self.seconds,
            signal=self.signal,
        )


class Channel(Struct, omit_defaults=True, gc=False):
    wavelength_nm: Wavelength
    aod: float | None = None
    triplet_range: float | None = None
    signal: Readings | None = None


class DirectSun(Measurement, kw_only=True, tag="direct_sun"):
    channels: Annotated[list[Channel], Meta(max_length=MAX_GROUPS)]
    # AERONET's files state it, and it gives the air mass where the site has no coordinates.
    solar_zenith_deg: Zenith | None = None

    @property
    def wavelength_nm(self) -> None:
        return None


Message = Almucantar | PrincipalPlane | Cross | Matrix | DirectSun
KINDS = ("almucantar", "principal_plane", "cross", "matrix", "direct_sun")
