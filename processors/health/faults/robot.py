"""`robot`: play in the drive. Opposite branches disagree, and the pointing scatters."""

from collections.abc import Mapping, Sequence
from statistics import median

from processors.health.day_scatter import DayScatter
from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.model import Episode
from processors.health.series import DAY_S, Series, drop_lapsed, stays_within, steady_excess
from processors.health.settings import HealthSettings
from processors.observations import DIRECTIONS, Centring, Direction, ScanPointing

_SCATTER_DAYS = 10  # that can show play
_CALM_DAYS = 4  # that can show a calm drive
_CALM = 0.7  # of the limit: the scatter at which the fault clears
_LEVEL_CROSSES = 9


class RobotDetector(Detector):
    gaps: dict[Direction, Series] = {}  # by cross
    scans: dict[Direction, DayScatter] = {}  # only on an axis without crosses, which tell better

    def begin_day(self, context: Context) -> None:
        before_s = context.now.timestamp() - context.rules.health.evidence_days * DAY_S
        drop_lapsed(self.gaps, before_s)
        drop_lapsed(self.scans, before_s)

    def observe(self, observation: Centring | ScanPointing, context: Context) -> None:
        if isinstance(observation, ScanPointing):
            if observation.direction not in self.gaps:
                self.scans.setdefault(observation.direction, DayScatter()).add(observation.at_s, observation.error_deg)
            return
        for axis in observation.axes:
            if axis.branch_gap_deg is not None:
                self.gaps.setdefault(axis.direction, Series()).add_once(observation.at_s, axis.branch_gap_deg)
                self.scans.pop(axis.direction, None)

    def signs(self, context: Context) -> Sequence[Sign]:
        sign = self._by_gaps(context.rules.health) or self._by_scatter(context.rules.health)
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
            f"Opposite branches differ by {sizes} in the last {crosses} crosses. "
            f"A gap that stays above {limit_deg:g}° is a fault.",
            began_at=min(self.gaps[way].onset(len(runs[way])) for way in gaps_deg),
            size=max(gaps_deg.values()),
        )

    def _by_scatter(self, settings: HealthSettings) -> Sign | None:
        limit_deg = settings.max_scan_scatter_deg
        for way, scans in self.scans.items():
            scatter_deg = scans.steadily_above(limit_deg, _SCATTER_DAYS)
            if scatter_deg is None or self._is_calm(way, settings):
                continue
            return Sign(
                {f"{way}_scatter_deg": scatter_deg, "days": float(_SCATTER_DAYS), "limit_deg": limit_deg},
                f"The {way} pointing error of the sky scans scatters by {scatter_deg:.3f}° within a day, on most of "
                f"the last {_SCATTER_DAYS} days; the limit is {limit_deg:g}°.",
                began_at=scans.days.onset(_SCATTER_DAYS),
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
        return f"{way}_scatter_deg" not in episode.evidence or self._is_calm(way, settings)

    def misleads(self, context: Context) -> bool:
        """One cross whose branches disagree already casts doubt on the pointing, for a few days."""
        settings = context.rules.health
        since_s = context.now.timestamp() - settings.crosses_prevail_days * DAY_S
        return bool(context.episodes) or any(
            gaps.values[-1] > settings.max_branch_gap_deg and gaps.at_s >= since_s for gaps in self.gaps.values()
        )

    def is_evaluated(self, context: Context) -> bool:
        least = context.rules.health.recovery_readings
        by_crosses = any(len(gaps.values) >= least for gaps in self.gaps.values())
        return by_crosses or any(len(scans.days.values) >= _CALM_DAYS for scans in self.scans.values())

    def watch(self, context: Context) -> str | None:
        settings = context.rules.health
        for way, gaps in self.gaps.items():
            gap_deg = median(gaps.values[-_LEVEL_CROSSES:])
            if len(gaps.values) >= settings.recovery_readings and gap_deg > settings.watch_branch_gap_deg:
                return (
                    f"Opposite branches differ by {gap_deg:.3f}° {way}ly. "
                    f"It becomes a fault once it stays above {settings.max_branch_gap_deg:g}°."
                )
        for way, scans in self.scans.items():
            if scatter_deg := scans.steadily_above(settings.watch_scan_scatter_deg, _SCATTER_DAYS):
                return (
                    f"The {way} pointing error of the sky scans scatters by {scatter_deg:.3f}°, from play or from an "
                    f"uneven sky. It becomes a fault above {settings.max_scan_scatter_deg:g}°."
                )
        return None

    def end_day(self, context: Context) -> Mapping[str, float]:
        for scans in self.scans.values():
            scans.end_day()
        return {}

    def on_cleared(self, episode: Episode, context: Context) -> None:
        for gaps in self.gaps.values():
            gaps.keep_last(context.rules.health.recovery_readings)
        for scans in self.scans.values():
            scans.days.keep_last(_CALM_DAYS)

    def _gaps(self, way: Direction) -> Sequence[float]:
        return self.gaps[way].values if way in self.gaps else []

    def _is_calm(self, way: Direction, settings: HealthSettings) -> bool:
        """Every one of the last few days must be, since a day's scatter rests on few scans."""
        days_deg = self.scans[way].days.values if way in self.scans else []
        return stays_within(days_deg[-_CALM_DAYS:], _CALM * settings.max_scan_scatter_deg, _CALM_DAYS)


def _gap(way: Direction) -> Quantity:
    return Quantity(
        f"{way}_branch_gap_deg",
        f"Typical {way} branch gap",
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
        f"are no crosses, the sky scans' pointing scatters by over {rules.health.max_scan_scatter_deg:g}° on most days."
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
