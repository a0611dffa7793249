"""What results tell the diagnosis. Kinds emit these and faults consume them, so neither knows the other.

A kind emits only what can be trusted: nothing from a measurement that the weather spoiled.
"""

from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from processors.arrays import Floats
from processors.channels import ChannelName

Direction = Literal["vertical", "horizontal"]
DIRECTIONS: tuple[Direction, ...] = ("vertical", "horizontal")
Collimator = Literal["visible", "infrared"]
Condition = Literal["sound", "unclear", "dead", "missing", "negative", "off_spectrum", "frozen"]

_INFRARED_FROM_NM = 1100  # silicon ends here; the other detector looks through the other collimator


def collimator(wavelength_nm: float | None) -> Collimator:
    """The tube that a channel looks through."""
    return "infrared" if (wavelength_nm or 0) > _INFRARED_FROM_NM else "visible"


@lru_cache(maxsize=64)  # each detector asks for the same few moments, and often
def _unix_s(moment: datetime) -> int:
    return int(moment.timestamp())


class Observation(Struct, frozen=True, gc=False):
    time: datetime  # of the last measurement that it rests on

    @property
    def at_s(self) -> int:
        """Its time, in Unix seconds."""
        return _unix_s(self.time)


class Sample(Observation, frozen=True):
    """One value of a declared quantity. The median of a day's samples is the day's level."""

    quantity: str
    value: float


class SunSighting(Observation, frozen=True):
    """The instrument saw the Sun, and its message gives this time and place for it."""

    latitude: float
    longitude: float
    stated_zenith_deg: float | None  # None unless the message itself states one


class Axis(Struct, frozen=True, gc=False):
    direction: Direction
    error_deg: float
    branch_gap_deg: float | None  # a matrix has no branches


class Centring(Observation, frozen=True):
    """Where a cross or a matrix found its source, on each axis that cloud spared."""

    collimator: Collimator
    source: Literal["cross", "matrix", "laboratory"]
    axes: tuple[Axis, ...]
    is_valid: bool  # it has both axes, and its opposite branches agree


class FieldOfView(Observation, frozen=True):
    collimator: Collimator
    full_angle_deg: float


class ScanPointing(Observation, frozen=True):
    """The pointing error of the visible channels on one axis, from the symmetry of one sky scan's aureole."""

    direction: Direction
    error_deg: float
    sky_is_clear: bool  # nothing near the Sun was masked for cloud


class ScanLevel(Observation, frozen=True):
    """The mean of one sky scan's readings, whatever its verdict."""

    sequence: str  # the kind and the channel, within which scans are compared
    mean_reading: float


class GainRatio(Observation, frozen=True):
    """The sky gain's reading over the aureole gain's, where one scan read an angle at both."""

    wavelength_nm: float
    ratio: float
    in_counts: bool  # radiances should give 1; counts give whatever is usual for the instrument
    sky_is_clear: bool


class SkyLooks(Observation, frozen=True):
    """What one almucantar saw. Its azimuths are signed, and count clockwise from the Sun."""

    sun_compass_deg: float
    elevation_deg: float
    open_azimuth_deg: frozenset[float]
    dark_azimuth_deg: tuple[float, ...]


class Battery(Observation, frozen=True):
    volts: float
    broken_limit_v: float | None  # None for a sound reading


class HeadTemperature(Observation, frozen=True):
    celsius: float
    is_plausible: bool


class DarkCounts(Observation, frozen=True):
    largest: float
    broken_limit: float | None


class StatusReport(Observation, frozen=True):
    """What one status says of the moving parts and the wet sensor."""

    is_wet: bool
    filter_wheel_failed: bool
    robot_reported: bool  # of any size, as sound robots do too
    large_robot_error_steps: int | None


class SunSearch(Observation, frozen=True):
    """One reading of the Sun in counts, whether or not it saw the Sun."""

    largest_counts: float
    is_cloudless: bool


class ClearSky(Observation, frozen=True):
    """A scan of a cloudless sky with an aureole, and with the Sun too high for haze to hide it."""


class SunValues(Observation, frozen=True):
    """One reading's counts or depths. It comes for a day's first readings, and around any that repeat."""

    values: tuple[float, ...]
    is_dark: bool  # no channel saw the Sun


class SkyExcess(Observation, frozen=True):
    """By what share a scan's radiances exceed those of an aerosol that absorbs nothing. It is 0 if they do not."""

    wavelength_nm: float
    share: float


class SunDay(Observation, frozen=True):
    """A day's cloudless readings. Channels that the screening dropped for their depth are kept: they are evidence."""

    channels: tuple[ChannelName, ...]
    unix_s: Floats
    air_mass: Floats
    aod: Floats  # a row for each reading, with NaN for a gap
    without_constant: tuple[ChannelName, ...] = ()  # their `aod` is what a constant of 1 would give
    uncorrected_k: float = 0.0  # how far the head was from 25 °C, where the counts are not corrected for that

    def part(self, start: int, end: int) -> "SunDay":
        """Those of the readings."""
        unix_s = self.unix_s[start:end]
        time = datetime.fromtimestamp(unix_s[-1], UTC)
        return replace(self, time=time, unix_s=unix_s, air_mass=self.air_mass[start:end], aod=self.aod[start:end])


class ChannelState(NamedTuple):
    condition: Condition
    value: float | None = None  # the channel's typical depth or counts


class ChannelStates(Observation, frozen=True):
    """How each channel fared in several cloudless readings with a strong beam. It comes once a day."""

    began_s: int
    by_nm: dict[int, ChannelState]
    is_screened: bool  # by AERONET, which removes doubtful channels
