"""Which results count as evidence, and how each enters the windows."""

from collections import defaultdict
from statistics import median

from processors.almucantar.result import AlmucantarResult
from processors.health.model import Fault
from processors.health.series import Series
from processors.health.settings import HealthSettings
from processors.health.sky_map import SkyTally
from processors.health.state import Collimator, Direction, Evidence, HealthState
from processors.kinds import rejection_cause
from processors.pointing.result import BranchPair, CrossResult, MatrixResult
from processors.principal_plane.result import PrincipalPlaneResult
from processors.results import Result

Scan = AlmucantarResult | PrincipalPlaneResult

JITTER_WINDOW = 60
_INFRARED_FROM_NM = 1100  # silicon ends here; the other detector looks through the other collimator
_HARMFUL_CLOCK_DEG = 3.0  # of zenith angle; with less, the Sun's motion is still nearly right
_SAME_CHANNEL_NM = 10
_MOST_CHANNELS = 12


def collimator(wavelength_nm: float | None) -> Collimator:
    return "infrared" if (wavelength_nm or 0) > _INFRARED_FROM_NM else "visible"


def channel(evidence: Evidence, wavelength_nm: float) -> int:
    """The key of a wavelength's gains. A filter's exact wavelength differs a little from its nominal one."""
    return next((key for key in evidence.gains if abs(key - wavelength_nm) <= _SAME_CHANNEL_NM), round(wavelength_nm))


def under_cloud(result: Scan | CrossResult) -> bool:
    """What the direct-Sun readings nearby say."""
    sun = None if isinstance(result, PrincipalPlaneResult) else result.direct_sun
    return sun is not None and sun.cloudy


def is_trusted(scan: Scan) -> bool:
    """A scan that a fault spoiled still tells of the fault. One that the weather spoiled tells nothing."""
    return scan.verdict != "rejected" or not (under_cloud(scan) or rejection_cause(scan) == "weather")


def _has_wrong_clock(scan: Scan) -> bool:
    return any(r.code == "clock_or_coordinates" and abs(r.value or 0) > _HARMFUL_CLOCK_DEG for r in scan.reasons)


def scan_error(scan: Scan) -> tuple[Direction, float | None]:
    if isinstance(scan, AlmucantarResult):
        return "horizontal", scan.horizontal_error_deg
    return "vertical", scan.vertical_error_deg


def branch_pairs(cross: CrossResult) -> list[BranchPair]:
    if cross.verdict == "rejected":
        return [cross.unclouded_pair] if cross.unclouded_pair and not under_cloud(cross) else []
    figures: list[tuple[Direction, float | None, float | None]] = [
        ("vertical", cross.vertical_error_deg, cross.vertical_branch_gap_deg),
        ("horizontal", cross.horizontal_error_deg, cross.horizontal_branch_gap_deg),
    ]
    return [BranchPair(way, error, gap) for way, error, gap in figures if error is not None and gap is not None]


class Observer:
    """Enters one day's results into a state's evidence, in order."""

    def __init__(self, state: HealthState, settings: HealthSettings) -> None:
        self._state, self._settings = state, settings
        self._today: dict[Direction | int, list[float]] = defaultdict(list)
        self._sky = SkyTally()

    def observe(self, result: Result, at_s: int) -> list[Fault]:
        """The faults on which the result bears, `robot` first."""
        evidence = self._state.evidence
        if isinstance(result, Scan):
            evidence.clock_is_wrong = _has_wrong_clock(result)
        elif evidence.clock_is_wrong and not (isinstance(result, MatrixResult) and result.source == "laboratory"):
            return []  # the wrong motion of the Sun was taken out, which looks like play in the robot
        if isinstance(result, CrossResult):
            return self._cross(result, at_s) + self._field(result, at_s)
        if isinstance(result, MatrixResult):
            return self._matrix(result, at_s) + self._field(result, at_s)
        if isinstance(result, AlmucantarResult):
            return self._scan(result, at_s) + self._darkness(result, at_s)
        return self._scan(result, at_s) if isinstance(result, PrincipalPlaneResult) else []

    def _darkness(self, scan: AlmucantarResult, at_s: int) -> list[Fault]:
        if scan.verdict == "rejected" and under_cloud(scan):
            return []
        return ["obstruction"] if self._sky.add(scan, at_s, self._state.evidence.sky) else []

    def _cross(self, cross: CrossResult, at_s: int) -> list[Fault]:
        evidence, pairs = self._state.evidence, branch_pairs(cross)
        for pair in pairs:
            evidence.gaps.setdefault(pair.direction, Series()).add_once(at_s, pair.branch_gap_deg)
        agree = all(pair.branch_gap_deg <= self._settings.max_branch_gap_deg for pair in pairs)
        if agree and collimator(cross.wavelength_nm) == "visible":
            for pair in pairs:
                evidence.errors.setdefault(pair.direction, Series()).add_once(at_s, pair.error_deg)
        return ["robot", "quadrant"] if pairs else []

    def _matrix(self, matrix: MatrixResult, at_s: int) -> list[Fault]:
        """In the laboratory the head is aimed by hand, so the centre says nothing of the Sun detector."""
        if matrix.source != "sun" or matrix.verdict == "rejected" or collimator(matrix.wavelength_nm) != "visible":
            return []
        errors: dict[Direction, float | None] = {
            "vertical": matrix.vertical_error_deg,
            "horizontal": matrix.horizontal_error_deg,
        }
        for direction, error_deg in errors.items():
            if error_deg is not None:
                self._state.evidence.errors.setdefault(direction, Series()).add_once(at_s, error_deg)
        return ["quadrant"]

    def _field(self, result: CrossResult | MatrixResult, at_s: int) -> list[Fault]:
        if result.verdict == "rejected" or result.field_of_view_deg is None:
            return []
        series = self._state.evidence.fields.setdefault(collimator(result.wavelength_nm), Series())
        series.add_once(at_s, result.field_of_view_deg)
        return ["field_of_view"]

    def _scan(self, scan: Scan, at_s: int) -> list[Fault]:
        if not is_trusted(scan):
            return []
        evidence = self._state.evidence
        faults: list[Fault] = []
        direction, error_deg = scan_error(scan)
        if error_deg is not None and collimator(scan.wavelength_nm) == "visible":
            jitter = evidence.scan_jitter.setdefault(direction, Series())
            jitter.add_once(at_s, round(error_deg, 3), JITTER_WINDOW)
            self._daily(evidence.scan_errors.setdefault(direction, Series()), direction, at_s, error_deg)
            faults += ["robot", "quadrant"] if jitter.at_s == at_s else ["quadrant"]
        if scan.sky_to_aureole_ratio is not None:
            key = channel(evidence, scan.wavelength_nm or 0.0)
            if key in evidence.gains or len(evidence.gains) < _MOST_CHANNELS:
                self._daily(evidence.gains.setdefault(key, Series()), key, at_s, scan.sky_to_aureole_ratio - 1)
                faults.append("gain_mismatch")
        return faults

    def _daily(self, series: Series, key: Direction | int, at_s: int, value: float) -> None:
        """One day's scans share its sky, so together they give one value: their median so far."""
        today = self._today[key]
        if today and series.values:
            series.values.pop()
        else:
            today.clear()
        today.append(value)
        series.add(at_s, median(today))
