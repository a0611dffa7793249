"""What every message holds. Each kind adds its own fields in its own folder, and decoding checks them all."""

from collections.abc import Sized
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from msgspec import Meta, Struct, StructMeta

MAX_NAME_LENGTH = 200
MAX_READINGS = 20_000
MAX_GROUPS = 64
SHORTEST_NM, LONGEST_NM = 200, 5000
EARLIEST_YEAR, LATEST_YEAR = 1900, 6000  # the formulae for the Sun stay finite within them

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH, pattern=r"^[^\x00]*$")]
Wavelength = Annotated[float, Meta(ge=SHORTEST_NM, le=LONGEST_NM)]
Zenith = Annotated[float, Meta(ge=0, le=180)]
Angles = Annotated[list[Annotated[float, Meta(ge=-360, le=360)]], Meta(max_length=MAX_READINGS)]
Seconds = Annotated[list[Annotated[float, Meta(ge=-86_400, le=86_400)]], Meta(max_length=MAX_READINGS)]
Signals = Annotated[list[float | None], Meta(max_length=MAX_READINGS)]
Gain = Literal["aureole", "sky"]
SkyUnit = Literal["radiance", "counts"]


def in_utc(moment: datetime, field: str = "time") -> datetime:
    """Times are UTC, so one written without a zone is read as UTC."""
    if moment.tzinfo is not UTC and EARLIEST_YEAR - 1 <= moment.year <= LATEST_YEAR + 1:
        moment = moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    if not EARLIEST_YEAR <= moment.year <= LATEST_YEAR:
        raise ValueError(f"`{field}` must lie in the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    return moment


def east_deg(longitude: float | None) -> float:
    """From −180° to 180°. A place with no coordinates counts as Greenwich."""
    return ((longitude or 0.0) + 180) % 360 - 180


def solar_time(moment: datetime, longitude: float | None) -> datetime:
    """What a clock on local mean solar time would show."""
    return moment + _ahead_of_greenwich(longitude)


@lru_cache(maxsize=4096)
def _ahead_of_greenwich(longitude: float | None) -> timedelta:
    return timedelta(hours=east_deg(longitude) / 15)


class Tagged(StructMeta):
    """Gives each type of message or result its tag as `kind`, which is read many times for each."""

    def __init__(self, *given: Any, **options: Any) -> None:
        super().__init__(*given, **options)
        self.kind = str(self.__struct_config__.tag)


def require_same_length(**lists: Sized) -> None:
    if len({len(values) for values in lists.values()}) > 1:
        lengths = ", ".join(f"`{name}` has {len(values)}" for name, values in lists.items())
        raise ValueError(f"lists differ in length: {lengths}")


class Site(Struct, frozen=True, omit_defaults=True, gc=False):
    name: Name
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=360)] | None = None
    elevation_m: Annotated[float, Meta(ge=-500, le=20_000)] | None = None


class Message(Struct, metaclass=Tagged, kw_only=True, tag_field="kind", omit_defaults=True, gc=False):
    kind: ClassVar[str]
    schema: Literal[1]
    instrument: Name
    site: Site
    time: datetime
    simulated: bool = False
    level: Annotated[float, Meta(ge=0, le=10)] | None = None  # AERONET's: of two copies, the higher holds
    stated_site: Site | None = None  # what the file said, where the register has changed `site`
    restated: bool = False  # someone has written it anew, so it is news even if an equal copy came before
    former_time: datetime | None = None  # it corrects the time of a measurement, which goes

    # A kind that is measured in one channel replaces this with a field.
    if TYPE_CHECKING:

        @property
        def wavelength_nm(self) -> float | None: ...

    else:
        wavelength_nm = None

    def __post_init__(self) -> None:
        self.time = in_utc(self.time)
        if self.former_time:
            self.former_time = in_utc(self.former_time, "former_time")

    @property
    def solar_day(self) -> date:
        """The date by local mean solar time, so that one period of daylight is one day."""
        return solar_time(self.time, self.site.longitude).date()
