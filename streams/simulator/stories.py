"""What happens to each instrument, and the state in which that leaves it on a given day."""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np
from msgspec import Struct

from processors.messages import Site

Story = Literal[
    "healthy", "overcast", "robot", "quadrant", "creep", "gain_mismatch", "obstruction", "field_of_view", "silent"
]
STORIES: tuple[Story, ...] = get_args(Story)

CREEP_DEG_PER_DAY = 0.02
OVERCAST_DAYS = 10
_FARTHEST_CREEP_DEG = 0.45


class Station(Struct, frozen=True):
    """An instrument at a site. Days count from the start of the simulation, in the site's solar time."""

    instrument: str
    site: Site
    story: Story = "healthy"
    begins_day: int = 0
    repaired_day: int | None = None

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
    obstruction: Obstruction | None = None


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
    )
    size, heading = u[9], math.pi * u[10]

    def shifted(by_deg: float) -> Condition:
        vertical_deg, horizontal_deg = sound.error_deg
        return sound._replace(
            error_deg=(vertical_deg + by_deg * math.cos(heading), horizontal_deg + by_deg * math.sin(heading))
        )

    match station.story_on(day):
        case "robot":
            return sound._replace(backlash_deg=(0.17 + 0.05 * size, 0.1 + 0.04 * u[11]), scatter_deg=0.07)
        case "quadrant":
            return shifted(0.25 + 0.05 * size)
        case "creep":
            return shifted(min(CREEP_DEG_PER_DAY * (day - station.begins_day + 1), _FARTHEST_CREEP_DEG))
        case "gain_mismatch":
            return sound._replace(sky_to_aureole_ratio=(1.17 + 0.05 * size) ** math.copysign(1, u[11]))
        case "field_of_view":
            return sound._replace(field_of_view_deg=sound.field_of_view_deg * (0.78 + 0.03 * size))
        case "obstruction":  # toward the pole, where it never hides the Sun
            pole_deg = 0 if (station.site.latitude or 0) >= 0 else 180
            return sound._replace(obstruction=Obstruction((pole_deg + 15 * size) % 360))
        case _:
            return sound
