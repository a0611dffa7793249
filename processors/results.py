"""What every result holds. Each kind adds its own fields in its own folder."""

from datetime import datetime
from typing import Any, ClassVar, Literal, TypedDict

from msgspec import Struct

from processors.messages import Message, Site, Tagged

Verdict = Literal["clear", "partial", "rejected"]
VERDICTS: tuple[Verdict, ...] = ("clear", "partial", "rejected")


class Reason(Struct, frozen=True, omit_defaults=True, gc=False):
    """A finding, under a stable code, with the value found and the limit that it broke."""

    code: str
    value: float | None
    limit: float | None
    wavelength_nm: float | None = None  # the channel that gave the value, in a measurement of several


class NotEvaluated(Struct, frozen=True, gc=False):
    """A check that could not run, and the code of what it lacked."""

    check: str
    code: str


class SunEvidence(Struct, frozen=True, gc=False):
    """What the direct-Sun readings around a scan or a cross say."""

    nearest_s: float
    cloudy: bool
    aod: float | None  # at the scan's wavelength, from the cloudless readings before and after
    angstrom_exponent: float | None = None  # of the same readings
    channel_loss: float | None = None  # the share of its light that this channel had lost, and that was put back


class Result(Struct, metaclass=Tagged, kw_only=True, tag_field="kind", gc=False):
    kind: ClassVar[str]
    instrument: str
    site: str
    time: datetime
    wavelength_nm: float | None
    simulated: bool
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    verdict: Verdict
    reasons: list[Reason]  # the weightiest first
    not_evaluated: list[NotEvaluated]
    profile: str
    rules_version: str = ""
    settings: dict[str, Any] = {}  # those that differ from this version's defaults

    @property
    def place(self) -> Site:
        return Site(self.site, self.latitude, self.longitude, self.elevation_m)


class Header(TypedDict):
    instrument: str
    site: str
    time: datetime
    wavelength_nm: float | None
    simulated: bool
    latitude: float | None
    longitude: float | None
    elevation_m: float | None


def header(message: Message) -> Header:
    """The fields that a result copies from its message."""
    return {
        "instrument": message.instrument,
        "site": message.site.name,
        "time": message.time,
        "wavelength_nm": message.wavelength_nm,
        "simulated": message.simulated,
        "latitude": message.site.latitude,
        "longitude": message.site.longitude,
        "elevation_m": message.site.elevation_m,
    }
