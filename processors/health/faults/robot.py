"""`robot`: play in the drive. Opposite branches disagree, and the pointing scatters."""

from collections.abc import Sequence
from statistics import median

from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.model import Episode
from processors.health.series import DAY_S, Series, drop_lapsed, moment, scatter, stays_within, steady_excess
from processors.health.settings import HealthSettings
from processors.observations import DIRECTIONS, Centring, Direction, ScanPointing

_SCANS = 60  # over which the scatter is taken
_LEAST_SCANS = 20  # that can show a calm drive
_CALM = 0.7  # of the limit: the scatter at which the fault clears
_LEVEL_CROSSES = 9


class RobotDetector(Detector):
    gaps: dict[Direction, Series] = {}  # by cross
    scan_errors: dict[Direction, Series] = {}  # by series of sky scans

    def begin_day(self, context: Context) -> None:
        before_s = context.now.timestamp() - context.rules.health.evidence_days * DAY_S
        drop_lapsed(self.gaps, before_s)
        drop_lapsed(self.scan_errors, before_s)

    def observe(self, observation: Centring | ScanPointing, context: Context) -> None:
        if isinstance(observation, ScanPointing):
            if observation.direction not in self.gaps:  # crosses tell better, since the sky adds a scatter of its own
                errors = self.scan_errors.setdefault(observation.direction, Series())
                errors.add_once(observation.at_s, round(observation.error_deg, 3), _SCANS)
            return
        for axis in observation.axes:
            if axis.branch_gap_deg is not None:
                self.gaps.setdefault(axis.direction, Series()).add_once(observation.at_s, axis.branch_gap_deg)
                self.scan_errors.pop(axis.direction, None)

    def signs(self, context: Context) -> Sequence[Sign]:
        sign = self._by_gaps(context.rules.health)
        now_s = int(context.now.timestamp())
        is_news = any(errors.at_s == now_s for errors in self.scan_errors.values())  # the scatter is costly to take
        if sign is None and (is_news or context.episodes):
            sign = self._by_scatter(context.rules.health)
        return [sign] if sign else []

    def _by_gaps(self, settings: HealthSettings) -> Sign | None:
        limit_deg = settings.max_branch_gap_deg
        if all(gaps.values[-1] <= limit_deg for gaps in self.gaps.values()):
            return None
        runs = {way: steady_excess(self._gaps(way), limit_deg, settings.branch_gap_margin_deg) for way in DIRECTIONS}
        gaps_deg = {way: round(median(run), 4) for way, run in runs.items() if run}
        if not gaps_deg:
            return None
        crosses = max(map(len, runs.values()))
        evidence = {f"{way}_branch_gap_deg": gap_deg for way, gap_deg in gaps_deg.items()}
        sizes = " and ".join(f"{gap_deg:.3f}° {way}ly" for way, gap_deg in gaps_deg.items())
        return Sign(
            evidence | {"crosses": float(crosses), "limit_deg": limit_deg},
            f"Opposite branches differ by {sizes} in the last {crosses} crosses; the limit is {limit_deg:g}°.",
            began_at=min(self.gaps[way].onset(len(runs[way])) for way in gaps_deg),
            size=max(gaps_deg.values()),
        )

    def _by_scatter(self, settings: HealthSettings) -> Sign | None:
        limit_deg = settings.max_scan_scatter_deg
        for way, errors in self.scan_errors.items():
            if len(errors.values) < _SCANS or (scatter_deg := round(scatter(errors.values), 4)) <= limit_deg:
                continue
            return Sign(
                {f"{way}_scatter_deg": scatter_deg, "scans": float(_SCANS), "limit_deg": limit_deg},
                f"The {way} pointing error scatters by {scatter_deg:.3f}° over the last {_SCANS} sky scans; "
                f"the limit is {limit_deg:g}°.",
                began_at=moment(errors.times_s[0]),
                size=scatter_deg,
            )
        return None

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        return all(self._axis_has_recovered(way, episode, context.rules.health) for way in DIRECTIONS)

    def _axis_has_recovered(self, way: Direction, episode: Episode, settings: HealthSettings) -> bool:
        """An axis that showed the fault must now show none, and another may not have begun to."""
        gaps_deg = self._gaps(way)
        if stays_within(gaps_deg, settings.max_branch_gap_deg, settings.recovery_readings):
            return True
        shows_a_gap = bool(gaps_deg) and gaps_deg[-1] > settings.max_branch_gap_deg
        if shows_a_gap or f"{way}_branch_gap_deg" in episode.evidence:
            return False
        if f"{way}_scatter_deg" not in episode.evidence:
            return True
        scatter_deg = self._scatter_deg(way)
        return scatter_deg is not None and scatter_deg < _CALM * settings.max_scan_scatter_deg

    def misleads(self, context: Context) -> bool:
        """One cross whose branches disagree already casts doubt on the pointing, for a few days."""
        settings = context.rules.health
        since_s = context.now.timestamp() - settings.crosses_prevail_days * DAY_S
        return bool(context.episodes) or any(
            gaps.values[-1] > settings.max_branch_gap_deg and gaps.at_s >= since_s for gaps in self.gaps.values()
        )

    def is_evaluated(self, context: Context) -> bool:
        least = context.rules.health.recovery_readings
        return any(len(self._gaps(way)) >= least or self._scatter_deg(way) is not None for way in DIRECTIONS)

    def watch(self, context: Context) -> str | None:
        settings = context.rules.health
        for way, gaps in self.gaps.items():
            gap_deg = median(gaps.values[-_LEVEL_CROSSES:])
            if len(gaps.values) >= settings.recovery_readings and gap_deg > settings.watch_branch_gap_deg:
                return (
                    f"Opposite branches differ by {gap_deg:.3f}° {way}ly. "
                    f"It becomes a fault once it stays above {settings.max_branch_gap_deg:g}°."
                )
        return None

    def on_cleared(self, episode: Episode, context: Context) -> None:
        for gaps in self.gaps.values():
            gaps.keep_last(context.rules.health.recovery_readings)
        for errors in self.scan_errors.values():
            errors.keep_last(_LEAST_SCANS)

    def _gaps(self, way: Direction) -> Sequence[float]:
        return self.gaps[way].values if way in self.gaps else []

    def _scatter_deg(self, way: Direction) -> float | None:
        errors_deg = self.scan_errors[way].values if way in self.scan_errors else []
        return scatter(errors_deg) if len(errors_deg) >= _LEAST_SCANS else None


def _gap(way: Direction) -> Quantity:
    return Quantity(
        f"{way}_branch_gap_deg",
        f"{way.capitalize()} branch gap",
        "°",
        lambda rules: (None, rules.health.max_branch_gap_deg),
        chart="Gap between opposite branches",
        label=way.capitalize(),
    )


FAULT = Fault(
    name="robot",
    title="Play in the robot",
    subject="Robot",
    headline="the robot has play",
    urgency=30,
    condition=lambda rules: (
        f"The gap between opposite branches of a cross stays above {rules.health.max_branch_gap_deg:g}°. Where there "
        f"are no crosses, the sky scans' pointing scatters by over {rules.health.max_scan_scatter_deg:g}°."
    ),
    how_to_check="Open a recent cross on the instrument's page. With play, its two branches peak apart, "
    "and the points of the target plot scatter.",
    remedies=(
        "Free any snagged cable, then rock the head by hand on both axes and tighten the strap, screws and "
        "belts that give.",
        "If play remains in the drive, replace the robot.",
    ),
    size_unit="°",
    quantities=tuple(map(_gap, DIRECTIONS)),
    explains=("quadrant",),
    causes_rejections=True,
    shown_by=("cross", "almucantar", "principal_plane"),
    touches=("almucantar", "principal_plane", "cross", "matrix"),
    observes=(Centring, ScanPointing),
    detector=RobotDetector,
)
