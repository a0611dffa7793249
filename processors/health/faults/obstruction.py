"""`obstruction`: one compass sector is dark whenever an almucantar crosses it below some elevation."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Protocol, Self

from processors.health.fault import Context, Detector, Fault, Sign
from processors.health.model import Episode, SkyCell
from processors.health.sectors import dark_sector, edges_deg
from processors.health.series import moment
from processors.health.sky_map import BANDS, COLUMNS, HEIGHT_DEG, SkyDay, SkyTally, band_of, sky_map, unpacked
from processors.observations import SkyLooks

_DAYS = 14
_RECOVERED_SHARE = 0.15
_LEAST_RECOVERY_LOOKS = 6
_EVALUATED_COMPASS_SHARE = 0.75
_EVALUATED_SCANS = 100


class ObstructionDetector(Detector):
    days: list[SkyDay] = []
    blocked_cells: list[int] = []  # those of the open episode
    scans: int = 0  # counted up to `_EVALUATED_SCANS`
    today: SkyTally | None = None

    def observe(self, observation: SkyLooks, context: Context) -> None:
        if not 0 <= band_of(observation.elevation_deg) < BANDS:
            return
        earlier = self.days[:-1] if self.today else self.days[1 - _DAYS :]
        self.today = self.today or SkyTally.starting_with(observation)
        self.today.add(observation)
        self.days = [*earlier, self.today.day()]
        self.scans = min(self.scans + 1, _EVALUATED_SCANS)

    def signs(self, context: Context) -> Sequence[Sign]:
        sector = dark_sector(self.days, self.blocked_cells, context.rules.health)
        if sector is None:
            return []
        from_deg, to_deg = edges_deg(sector)
        below_deg, share = sector.bands * HEIGHT_DEG, sector.dark_share()
        evidence = {
            "compass_from_deg": from_deg,
            "compass_to_deg": to_deg,
            "below_elevation_deg": below_deg,
            "dark_share": round(share, 3),
            "days": float(sector.days),
        }
        summary = (
            f"The sky from compass {from_deg:.0f}° to {to_deg:.0f}° below {below_deg:.0f}° of elevation was dark in "
            f"{share:.0%} of the looks at it, on {sector.days} days."
        )
        first_dark = self.days[int(sector.dark_on.argmax()) - len(sector.dark_on)]
        return [Sign(evidence, summary, began_at=moment(first_dark.at_s), size=(to_deg - from_deg) % 360)]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        """The very cells that were dark must have been seen open. A Sun too high to show them clears nothing."""
        blocked, mask = _as_set_and_bits(tuple(self.blocked_cells))
        looks = dark_looks = days = 0
        for day in reversed(self.days):
            seen = (int.from_bytes(day.seen, "little") & mask).bit_count()
            looks += seen
            dark_looks += len(blocked.intersection(day.dark))
            days += bool(seen)
            if days > context.rules.health.recovery_days and looks >= _LEAST_RECOVERY_LOOKS:
                return dark_looks <= _RECOVERED_SHARE * looks
        return False

    def is_evaluated(self, context: Context) -> bool:
        """Most of the compass must have been seen, or as much of it as many scans can show."""
        if len(self.days) < context.rules.health.obstruction_days:
            return False
        seen, _ = unpacked(self.days)
        return self.scans >= _EVALUATED_SCANS or bool(seen.any(axis=(0, 1)).mean() >= _EVALUATED_COMPASS_SHARE)

    def end_day(self, context: Context) -> Mapping[str, float]:
        self.today = None
        if context.episodes:
            self._note_blocked_cells(context)
        return {}

    def on_raised(self, episode: Episode, context: Context) -> None:
        self._note_blocked_cells(context)

    def on_cleared(self, episode: Episode, context: Context) -> None:
        columns = {cell % COLUMNS for cell in self.blocked_cells}
        for day in self.days:
            day.dark = [cell for cell in day.dark if cell % COLUMNS not in columns]
        self.blocked_cells = []

    def after_maintenance(self, context: Context) -> Self:
        return type(self)(blocked_cells=self.blocked_cells)

    def after_gap(self, context: Context) -> Self:
        """The map of an open obstruction stays, to show where it stands."""
        return self if self.blocked_cells else type(self)()

    def _note_blocked_cells(self, context: Context) -> None:
        if sector := dark_sector(self.days, self.blocked_cells, context.rules.health):
            self.blocked_cells = sector.blocked_cells()


@lru_cache(maxsize=16)  # each scan of a day asks for the same
def _as_set_and_bits(cells: tuple[int, ...]) -> tuple[frozenset[int], int]:
    return frozenset(cells), sum(1 << cell for cell in set(cells))


def sky_cells(detector: Detector) -> list[SkyCell]:
    """The sky map that this fault's detector holds."""
    assert isinstance(detector, ObstructionDetector)
    return sky_map(detector.days)


class _Scan(Protocol):
    solar_zenith_deg: float


def _passes_above(episode: Episode, scan: _Scan) -> bool:
    return 90 - scan.solar_zenith_deg >= (episode.below_elevation_deg or 90)


FAULT = Fault(
    name="obstruction",
    title="Sky obstructed",
    subject="Open sky",
    headline="something blocks part of the sky",
    urgency=80,
    condition=lambda rules: (
        f"One compass sector was dark on {rules.health.obstruction_days} days, "
        f"in at least {rules.health.obstruction_dark_share * 100:g}% of the looks at it."
    ),
    how_to_check="The fault's evidence and the sky map give the bearing and the elevation. "
    "Compare them with the horizon.",
    remedies=(
        "Look along the bearing from the instrument and remove what stands there, or raise the instrument.",
        "If it must stay, its readings remain masked.",
    ),
    size_unit="°",
    shown_by=("almucantar",),
    touches=("almucantar",),
    spares=_passes_above,
    observes=(SkyLooks,),
    detector=ObstructionDetector,
)
