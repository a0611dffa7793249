"""What the diagnosis reports: days, drift, fault episodes and the present status."""

from datetime import datetime
from typing import Literal, get_args

from msgspec import Struct

Fault = Literal["robot", "quadrant", "gain_mismatch", "obstruction", "field_of_view", "silent"]
FAULTS: tuple[Fault, ...] = get_args(Fault)
Finding = Literal["healthy", "faulty", "not_evaluated"]


class Episode(Struct, kw_only=True):
    instrument: str
    site: str
    fault: Fault
    raised_at: datetime
    cleared_at: datetime | None
    evidence: dict[str, float]  # names carry units
    summary: str  # the evidence as a sentence
    remedy: str
    simulated: bool
    ended_by: Literal["recovery", "move", "removal"] | None = None
    compass_from_deg: float | None = None
    compass_to_deg: float | None = None
    below_elevation_deg: float | None = None


class Drift(Struct, frozen=True):
    """One quantity over the recent past of a deployment."""

    latest: float
    measured_at: datetime
    count: int
    level: float
    scatter: float | None
    trend_per_day: float | None
    days_to_limit: float | None  # only for a significant creep toward the limit


class SkyCell(Struct, frozen=True):
    """How often a patch of sky was dark. The angles are its lower bounds."""

    compass_deg: float
    elevation_deg: float
    width_deg: float
    height_deg: float
    seen: float
    dark: float


class Status(Struct, kw_only=True):
    """A deployment as of its last measurement."""

    drift: dict[str, Drift]  # by the names in `quantities`
    findings: dict[Fault, Finding]  # all but `silent`, which takes the rest of the network to tell
    open_episodes: list[Episode]
    sky_map: list[SkyCell]


class DayOutcome(Struct):
    levels: dict[str, float]  # the day's typical value of each quantity that it measured
    closed_episodes: list[Episode]
