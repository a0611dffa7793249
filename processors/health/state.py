"""All that the diagnosis remembers between days. Every window is bounded, so old data are forgotten."""

from datetime import datetime
from typing import Literal, NamedTuple

from msgspec import Struct, field

from processors.health.model import Episode
from processors.health.series import Series

Direction = Literal["vertical", "horizontal"]
DIRECTIONS: tuple[Direction, ...] = ("vertical", "horizontal")
Collimator = Literal["visible", "infrared"]


class SkyDay(Struct, array_like=True, gc=False):
    """One day's almucantars, by cell of the sky map."""

    at_s: int
    seen: bytes  # one bit a cell
    dark: list[int]


class Evidence(Struct, omit_defaults=True):
    """What faults are judged by. Maintenance empties it."""

    gaps: dict[Direction, Series] = {}  # by cross
    errors: dict[Direction, Series] = {}  # by cross or matrix
    scan_errors: dict[Direction, Series] = {}  # by day
    scan_jitter: dict[Direction, Series] = {}  # the same errors, by series of scans
    gains: dict[int, Series] = {}  # sky over aureole less 1, by wavelength and day
    fields: dict[Collimator, Series] = {}  # by cross or matrix
    sky: list[SkyDay] = []
    clock_is_wrong: bool = False  # by the last sky scan


class History(Struct, omit_defaults=True):
    """The daily levels that the drift is taken from."""

    at_s: list[int] = []
    levels: dict[str, list[float | None]] = {}  # each as long as `at_s`
    latest: dict[str, tuple[int, float]] = {}  # Unix time and value of the last single measurement


class HealthState(Struct, omit_defaults=True):
    """One instrument after a day. `HealthState()` is the start."""

    site: str | None = None
    measured_at: datetime | None = None
    evidence: Evidence = field(default_factory=Evidence)
    usual_fields: dict[Collimator, Series] = {}  # by day, from the days with no such fault
    blocked_cells: list[int] = []  # those of the open obstruction
    history: History = field(default_factory=History)
    open_episodes: list[Episode] = []


class Sign(NamedTuple):
    """Evidence that a fault is present."""

    evidence: dict[str, float]
    summary: str
