"""What the diagnosis reports: days, drift, events, fault episodes and the present status."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from processors.calibration.history import ChannelLoss, DayRecord

# "watch" lies between the other two: worth a look at the next visit, and no alarm.
Finding = Literal["healthy", "watch", "faulty", "not_evaluated"]
# Only "recovery" means that the fault is gone. After the others it can no longer be seen.
Ending = Literal["recovery", "move", "removal", "replacement"]


class Episode(Struct, kw_only=True):
    """One fault of one instrument, from its raising to its end. Instrument, fault and `raised_at` identify it."""

    instrument: str
    site: str
    fault: str
    raised_at: datetime
    cleared_at: datetime | None
    evidence: dict[str, float]  # names carry units
    summary: str  # the evidence as a sentence
    remedy: str
    simulated: bool
    ended_by: Ending | None = None
    part: str = ""  # tells apart the episodes of one fault that are open together, as "870 nm" does
    began_at: datetime | None = None  # an estimate, no later than `raised_at`
    last_seen_at: datetime | None = None  # the last measurement that showed the fault
    size: float | None = None
    size_unit: str = ""  # "%" marks a share, which is stored from 0 to 1
    wavelengths_nm: list[int] = []  # the nominal channels at fault; empty where it concerns them all
    compass_from_deg: float | None = None
    compass_to_deg: float | None = None
    below_elevation_deg: float | None = None


class Event(Struct, frozen=True, kw_only=True):
    """A change that is worth knowing and is no fault, such as a step of the pointing within its limit."""

    name: str
    began_at: datetime
    noticed_at: datetime
    summary: str
    evidence: dict[str, float]


class Drift(Struct, frozen=True):
    """One quantity over the recent past of a deployment."""

    latest: float
    measured_at: datetime
    count: int
    level: float
    scatter: float | None
    trend_per_day: float | None
    days_to_limit: float | None  # only for a significant creep toward the limit; 0 once the level is past it


class SkyCell(Struct, frozen=True):
    """How often a patch of sky was dark. The angles are its lower bounds."""

    compass_deg: float
    elevation_deg: float
    width_deg: float
    height_deg: float
    seen: float
    dark: float


class LaboratoryAdvice(Struct, frozen=True):
    """Whether the instrument needs new constants."""

    is_due: bool
    reason: str  # a sentence


class Status(Struct, kw_only=True):
    """A deployment as of its last measurement."""

    drift: dict[str, Drift]  # by the names in `quantities`
    findings: dict[str, Finding]  # by fault; all but `silent`, which takes the rest of the network to tell
    open_episodes: list[Episode]
    sky_map: list[SkyCell]
    watches: dict[str, str] = {}  # a sentence for each fault whose finding is "watch"
    events: list[Event] = []  # the latest few, oldest first
    unmeasured: list[str] = []  # the faults that are not evaluated because no data of the kind ever came
    calibration: tuple[ChannelLoss, ...] = ()  # each channel's present loss of light
    laboratory: LaboratoryAdvice | None = None  # None while the history is too short to say


class DayOutcome(Struct):
    levels: dict[str, float]  # the day's typical value of each quantity that it measured
    closed_episodes: list[Episode]
    record: DayRecord | None = None  # None for a day that says nothing of the calibration, and needs no correction
