"""What happens to each instrument, and the state in which that leaves it on a given day."""

import math
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from msgspec import Struct

from processors.messages import Site

# Each is named after the fault that it should raise, but for the first three.
Story = Literal[
    "healthy",
    "overcast",
    "creep",
    "robot",
    "quadrant",
    "gain_mismatch",
    "obstruction",
    "field_of_view",
    "silent",
    "channel",
    "light_loss",
    "clock",
    "stuck",
    "sky_calibration",
    "battery",
    "head_temperature",
    "dark_current",
    "filter_wheel",
    "wet_sensor",
    "robot_errors",
    "sun_not_found",
]
STORIES: tuple[Story, ...] = get_args(Story)

CREEP_DEG_PER_DAY = 0.02
OVERCAST_DAYS = 10
FAULTY_CHANNEL_NM = 870.0
_FARTHEST_CREEP_DEG = 0.45


class Station(Struct, frozen=True):
    """An instrument at a site. Days count from the start of the simulation, in the site's solar time."""

    instrument: str
    site: Site
    story: Story = "healthy"
    begins_day: int = 0
    repaired_day: int | None = None
    aerosol_swing: float = 0.0  # the usual share by which the optical depth changes within a day
    arrives_day: int = 0
    omits: tuple[str, ...] = ()  # the kinds of measurement that it never sends
    full_routine: bool = False  # some 300 messages a day, as a real Cimel sends, instead of 40

    def works_on(self, day: int) -> bool:
        return day >= self.arrives_day and self.story_on(day) != "silent"

    def story_on(self, day: int) -> Story:
        ends_day = self.repaired_day
        if ends_day is None and self.story == "overcast":
            ends_day = self.begins_day + OVERCAST_DAYS
        return self.story if self.begins_day <= day and (ends_day is None or day < ends_day) else "healthy"


class Obstruction(NamedTuple):
    compass_deg: float  # its centre
    width_deg: float = 44.0
    below_elevation_deg: float = 45.0


class Condition(NamedTuple):
    """An instrument on one day. Pairs are vertical, then horizontal."""

    error_deg: tuple[float, float]
    scatter_deg: float  # of the pointing, each time that the Sun is tracked
    backlash_deg: tuple[float, float]
    infrared_shift_deg: tuple[float, float]  # of the second collimator
    field_of_view_deg: float
    sky_to_aureole_ratio: float
    sensitivity: float  # scales the raw counts
    battery_v: float
    obstruction: Obstruction | None = None
    channel_loss: float = 0.0  # the share of the Sun's light that `FAULTY_CHANNEL_NM` loses
    light_loss: float = 0.0  # the share that all channels lose
    sky_calibration: float = 1.0  # scales the radiances
    clock_ahead_s: int = 0
    head_heating_k: float = 0.0
    dark_counts: float = 3.0
    # What has no size: frozen readings, a Sun that is not found, and the errors that a status reports.
    trouble: Story | None = None


def condition_on(station: Station, day: int, traits: np.random.Generator) -> Condition:
    """`traits` must give the same draws on every day, since they make the instrument what it is."""
    u = traits.uniform(-1, 1, 12).tolist()
    sound = Condition(
        error_deg=(0.025 * u[0], 0.025 * u[1]),
        scatter_deg=0.015,
        backlash_deg=(0.006 * abs(u[2]), 0.006 * abs(u[3])),
        infrared_shift_deg=(0.015 * u[4], 0.015 * u[5]),
        field_of_view_deg=1.22 + 0.06 * u[6],
        sky_to_aureole_ratio=1 + 0.012 * u[7],
        sensitivity=1 + 0.2 * u[8],
        battery_v=5.6 + 0.1 * u[11],
    )
    changes = _changes(station, day, sound, size=u[9], heading=math.pi * u[10], second_size=u[11])
    story = station.story_on(day)
    return sound._replace(**changes[story]) if story in changes else sound._replace(trouble=story)


def _changes(
    station: Station, day: int, sound: Condition, size: float, heading: float, second_size: float
) -> dict[Story, dict[str, Any]]:
    """What each story changes of a sound condition. The sizes lie between −1 and 1."""

    def shifted(by_deg: float) -> tuple[float, float]:
        vertical_deg, horizontal_deg = sound.error_deg
        return vertical_deg + by_deg * math.cos(heading), horizontal_deg + by_deg * math.sin(heading)

    crept_deg = min(CREEP_DEG_PER_DAY * (day - station.begins_day + 1), _FARTHEST_CREEP_DEG)
    pole_deg = 0 if (station.site.latitude or 0) >= 0 else 180  # an obstruction there never hides the Sun
    return {
        "healthy": {},
        "overcast": {},
        "silent": {},
        "robot": {"backlash_deg": (0.17 + 0.05 * size, 0.1 + 0.04 * second_size), "scatter_deg": 0.07},
        "quadrant": {"error_deg": shifted(0.27 + 0.05 * size)},
        "creep": {"error_deg": shifted(crept_deg)},
        "gain_mismatch": {"sky_to_aureole_ratio": (1.17 + 0.05 * size) ** math.copysign(1, second_size)},
        "field_of_view": {"field_of_view_deg": sound.field_of_view_deg * (0.78 + 0.03 * size)},
        "obstruction": {"obstruction": Obstruction((pole_deg + 15 * size) % 360)},
        "channel": {"channel_loss": 0.08 + 0.02 * size},
        "light_loss": {"light_loss": 0.2 + 0.04 * size},
        "sky_calibration": {"sky_calibration": 1.35 + 0.05 * size},
        "clock": {"clock_ahead_s": 3600},  # set to summer time
        "battery": {"battery_v": 4.6 + 0.1 * size},
        "head_temperature": {"head_heating_k": 60 + 5 * size},
        "dark_current": {"dark_counts": 300 + 50 * size},
    }
