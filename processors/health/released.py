"""Reads the checkpoints that the first release stored. A pruned day has nothing else to tell its state by."""

from datetime import datetime

import msgspec
from msgspec import Struct, field

from processors.channels import nominal_nm
from processors.health.fault import Detector
from processors.health.faults.field_of_view import FieldOfViewDetector
from processors.health.faults.gain_mismatch import GainDetector
from processors.health.faults.obstruction import ObstructionDetector
from processors.health.faults.quadrant import QuadrantDetector
from processors.health.faults.robot import RobotDetector
from processors.health.model import Episode
from processors.health.pooling import PooledDays
from processors.health.series import Key, Series
from processors.health.sky_map import SkyDay
from processors.health.state import HealthState, History, Memory
from processors.messages import Site
from processors.observations import Collimator, Direction

_Window = tuple[int, list[float]]  # the time of the newest value, and the values


class _Evidence(Struct):
    gaps: dict[Direction, _Window] = {}
    errors: dict[Direction, _Window] = {}
    scan_errors: dict[Direction, _Window] = {}
    gains: dict[int, _Window] = {}  # the ratio less 1
    fields: dict[Collimator, _Window] = {}
    sky: list[SkyDay] = []


class _Checkpoint(Struct, forbid_unknown_fields=True):
    site: str | None = None
    measured_at: datetime | None = None
    evidence: _Evidence = field(default_factory=_Evidence)
    usual_fields: dict[Collimator, _Window] = {}
    blocked_cells: list[int] = []
    history: History = field(default_factory=History)
    open_episodes: list[Episode] = []


def from_released(text: str | bytes) -> HealthState:
    """The same state in today's form, with its open faults, history and evidence. Raises `msgspec.DecodeError`."""
    old = msgspec.json.decode(text, type=_Checkpoint)
    measured_s = int(old.measured_at.timestamp()) if old.measured_at else 0
    remembered = {name: msgspec.to_builtins(detector, str_keys=True) for name, detector in _detectors(old).items()}
    return HealthState(
        place=Site(old.site) if old.site else None,
        named_s=measured_s,
        measured_at=old.measured_at,
        memories={name: Memory(measured_s, fields) for name, fields in remembered.items() if fields},
        history=old.history,
        open_episodes=old.open_episodes,
    )


def _detectors(old: _Checkpoint) -> dict[str, Detector]:
    evidence = old.evidence
    gains = {nominal_nm(nm): (at_s, [1 + value for value in values]) for nm, (at_s, values) in evidence.gains.items()}
    return {
        "robot": RobotDetector(gaps=_series(evidence.gaps)),
        "quadrant": QuadrantDetector(crosses=_series(evidence.errors), scans=_pooled(evidence.scan_errors)),
        "gain_mismatch": GainDetector(ratios=_pooled(gains)),
        "obstruction": ObstructionDetector(days=evidence.sky, blocked_cells=old.blocked_cells),
        "field_of_view": FieldOfViewDetector(fields=_series(evidence.fields), sound_days=_series(old.usual_fields)),
    }


def _series(windows: dict[Key, _Window]) -> dict[Key, Series]:
    """Only the newest value's time was kept, so it stands for all."""
    return {key: Series([at_s] * len(values), values) for key, (at_s, values) in windows.items() if values}


def _pooled(windows: dict[Key, _Window]) -> dict[Key, PooledDays]:
    return {key: PooledDays(days=days, occasion_s=days.at_s) for key, days in _series(windows).items()}
