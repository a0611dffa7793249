"""`robot`: play in the drive. Opposite branches disagree, and the pointing scatters."""

from statistics import median

from processors.health.model import Episode
from processors.health.observe import JITTER_WINDOW
from processors.health.series import DAY_S, scatter, settled, steady_excess
from processors.health.settings import HealthSettings
from processors.health.state import DIRECTIONS, Direction, Evidence, HealthState, Sign

_CALM = 0.7  # of the limit: the scatter at which the fault clears
_LEAST_JITTER = JITTER_WINDOW // 3


def sign(state: HealthState, settings: HealthSettings) -> Sign | None:
    return _by_gaps(state.evidence, settings) or _by_scatter(state.evidence, settings)


def _by_gaps(evidence: Evidence, settings: HealthSettings) -> Sign | None:
    found: dict[str, float] = {}
    words = []
    for direction in DIRECTIONS:
        values = evidence.gaps[direction].values if direction in evidence.gaps else []
        if run := steady_excess(values, settings.max_branch_gap_deg, settings.branch_gap_margin_deg):
            found[f"{direction}_branch_gap_deg"] = round(median(run), 4)
            found["crosses"] = max(found.get("crosses", 0.0), float(len(run)))
            words.append(f"{median(run):.3f}° {direction}ly")
    if not found:
        return None
    return Sign(
        found | {"limit_deg": settings.max_branch_gap_deg},
        f"Opposite branches differ by {' and '.join(words)} in the last {found['crosses']:.0f} crosses; "
        f"the limit is {settings.max_branch_gap_deg:g}°.",
    )


def _by_scatter(evidence: Evidence, settings: HealthSettings) -> Sign | None:
    """Only where no cross can tell, since the sky adds a scatter of its own."""
    for direction, series in evidence.scan_jitter.items():
        gaps = evidence.gaps.get(direction)
        if len(series.values) < JITTER_WINDOW or (gaps and series.at_s - gaps.at_s <= settings.evidence_days * DAY_S):
            continue
        if (scatter_deg := scatter(series.values)) > settings.max_scan_scatter_deg:
            return Sign(
                {
                    f"{direction}_scatter_deg": round(scatter_deg, 4),
                    "scans": float(JITTER_WINDOW),
                    "limit_deg": settings.max_scan_scatter_deg,
                },
                f"The {direction} pointing error scatters by {scatter_deg:.3f}° over the last {JITTER_WINDOW} sky "
                f"scans; the limit is {settings.max_scan_scatter_deg:g}°.",
            )
    return None


def recovered(state: HealthState, episode: Episode, settings: HealthSettings) -> bool:
    """Each axis that showed the fault must now show none, and no other may have begun to."""
    evidence = state.evidence
    for direction in DIRECTIONS:
        gaps = evidence.gaps[direction].values if direction in evidence.gaps else []
        if settled(gaps, settings.max_branch_gap_deg, settings.recovery_readings):
            continue
        if f"{direction}_branch_gap_deg" in episode.evidence or (gaps and gaps[-1] > settings.max_branch_gap_deg):
            return False
        if f"{direction}_scatter_deg" in episode.evidence and not _is_calm(evidence, direction, settings):
            return False
    return True


def _is_calm(evidence: Evidence, direction: Direction, settings: HealthSettings) -> bool:
    values = evidence.scan_jitter[direction].values if direction in evidence.scan_jitter else []
    return len(values) >= _LEAST_JITTER and scatter(values) < _CALM * settings.max_scan_scatter_deg


def is_sound(state: HealthState, settings: HealthSettings) -> bool:
    evidence = state.evidence
    for direction in DIRECTIONS:
        gaps = evidence.gaps[direction].values[-settings.recovery_readings :] if direction in evidence.gaps else []
        agree = len(gaps) == settings.recovery_readings and median(gaps) <= settings.max_branch_gap_deg
        if not (agree or (not gaps and _is_calm(evidence, direction, settings))):
            return False
    return True


def on_change(state: HealthState, opened: bool, settings: HealthSettings) -> None:
    """Pointing errors measured with play in the drive say nothing of the Sun detector."""
    evidence = state.evidence
    if not opened:
        for series in evidence.gaps.values():
            series.keep_last(settings.recovery_readings)
        for series in evidence.errors.values():
            series.keep_last(settings.recovery_readings)
        evidence.scan_errors.clear()
        evidence.scan_jitter.clear()
