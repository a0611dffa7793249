"""All that one series of measurements sees."""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple, TypedDict

import numpy as np
from numpy.random import Generator

from processors.arrays import Floats
from processors.messages import Site
from streams.simulator.schedule import TRACK_STEP_S
from streams.simulator.sky import Air
from streams.simulator.stories import Condition, Station

Cloud = Literal["none", "some", "overcast"]


class Envelope(TypedDict):
    schema: Literal[1]
    instrument: str
    site: Site
    time: datetime
    simulated: bool


class Scene(NamedTuple):
    station: Station
    condition: Condition
    air: Air
    cloud: Cloud
    time: datetime
    # The Sun at `time`, and one and two TRACK_STEP_S later.
    zenith_deg: Floats
    azimuth_deg: Floats
    rng: Generator

    def envelope(self) -> Envelope:
        """What every message of the scene holds. Its time is that of the instrument's clock."""
        station = self.station
        time = self.time + timedelta(seconds=self.condition.clock_ahead_s)
        return Envelope(schema=1, instrument=station.instrument, site=station.site, time=time, simulated=True)

    def earlier(self, rng: Generator) -> "Scene":
        """The same weather TRACK_STEP_S before, with the Sun taken back along its parabola."""
        zenith_deg, azimuth_deg = (
            np.array([3 * (now - soon) + later, now, soon]) % 360
            for now, soon, later in (self.zenith_deg, self.azimuth_deg)
        )
        time = self.time - timedelta(seconds=TRACK_STEP_S)
        return self._replace(time=time, zenith_deg=zenith_deg, azimuth_deg=azimuth_deg, rng=rng)

    def track(self) -> tuple[float, float]:
        """The vertical and horizontal error in degrees with which the instrument locks on the Sun."""
        (vertical, horizontal), scatter = self.condition.error_deg, self.condition.scatter_deg
        return self.rng.normal(vertical, scatter), self.rng.normal(horizontal, scatter)
