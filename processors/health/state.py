"""All that the diagnosis remembers between days. Every window is bounded, so old data are forgotten."""

from datetime import date, datetime
from typing import Any

from msgspec import Struct, field

from processors.calibration.head import HeadDay
from processors.calibration.sky import SkyMemory
from processors.calibration.tracking import Tracking
from processors.correction import NO_CORRECTION, Correction
from processors.health.model import Episode
from processors.messages import Site


class History(Struct, omit_defaults=True):
    """The daily levels that the drift is taken from."""

    at_s: list[int] = []
    levels: dict[str, list[float | None]] = {}  # each as long as `at_s`
    latest: dict[str, tuple[int, float]] = {}  # Unix time and value of the last single measurement
    centred_s: int = 0  # when a cross or a matrix last gave the pointing


class Memory(Struct, array_like=True, frozen=True):
    """What one fault's detector remembers."""

    observed_s: int  # when it last had an observation
    fields: dict[str, Any]  # the detector's, as plain data


class HealthState(Struct, omit_defaults=True):
    """One instrument after a day. `HealthState()` is the start."""

    place: Site | None = None  # under the name that the deployment goes by
    named_s: int = 0  # when a measurement last gave that name
    measured_at: datetime | None = None
    memories: dict[str, Memory] = {}  # by fault
    history: History = field(default_factory=History)
    open_episodes: list[Episode] = []
    began_on: date | None = None  # the deployment's first solar day
    calibration: Tracking = Tracking()
    head_days: dict[date, HeadDay] = {}
    sky: SkyMemory = SkyMemory()
    known: Correction = NO_CORRECTION  # what must be out of the next day's values before they are evidence
