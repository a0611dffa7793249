"""`obstruction`: one compass sector is dark whenever an almucantar crosses it below some elevation."""

from typing import NamedTuple

import numpy as np

from processors.arrays import Flags, Ints
from processors.health.model import Episode
from processors.health.settings import HealthSettings
from processors.health.sky_map import BANDS, COLUMNS, HEIGHT_DEG, WIDTH_DEG, unpacked
from processors.health.state import HealthState, Sign, SkyDay

# A look is one cell on one day. A dark one speaks for a sector twice as much as an open one speaks against it.
_DARK_WEIGHT = 2
_LEAST_SCORE = 14
_FRINGE = 3  # columns to either side of an edge
_RECOVERED_SHARE = 0.15
_LEAST_RECOVERY_LOOKS = 6
_SOUND_COMPASS_SHARE = 0.75
_LOW_BANDS = 3


class _Sector(NamedTuple):
    score: int
    columns: Ints  # clockwise
    bands: int  # from the ground up
    days: int  # on which some of it was dark
    looks: Ints  # by band and column, all round the compass
    dark_looks: Ints

    def dark_share(self) -> float:
        inside = np.s_[: self.bands, self.columns]
        return float(self.dark_looks[inside].sum() / max(self.looks[inside].sum(), 1))


def sign(state: HealthState, settings: HealthSettings) -> Sign | None:
    sector = _best_sector(state, settings)
    if sector is None:
        return None
    from_deg, to_deg = _edges_deg(sector)
    below_deg, share = sector.bands * HEIGHT_DEG, sector.dark_share()
    evidence = {"compass_from_deg": from_deg, "compass_to_deg": to_deg, "below_elevation_deg": below_deg}
    return Sign(
        evidence | {"dark_share": round(share, 3), "days": float(sector.days)},
        f"The sky from compass {from_deg:.0f}° to {to_deg:.0f}° below {below_deg:.0f}° of elevation was dark in "
        f"{share:.0%} of the looks at it, on {sector.days} days.",
    )


def _best_sector(state: HealthState, settings: HealthSettings) -> _Sector | None:
    """Of the whole window or of its last days, since the obstruction may be new. It must be dark today too."""
    days = state.evidence.sky
    if not days or not days[-1].dark or not _recurs(days, settings):
        return None
    seen, dark = unpacked(days)
    if state.blocked_cells:  # keep to the obstruction that was named
        dark &= np.isin(np.arange(COLUMNS), np.add.outer(state.blocked_cells, np.arange(-9, 10)) % COLUMNS)
    counts = sorted({len(days), min(len(days), 7), min(len(days), settings.obstruction_days)})
    sectors = [
        sector
        for count in counts
        if (sector := _darkest(seen[-count:], dark[-count:])).score >= _LEAST_SCORE
        and sector.days >= settings.obstruction_days
        and sector.dark_share() >= settings.obstruction_dark_share
        and dark[-1, : sector.bands, sector.columns].any()
    ]
    return max(sectors, key=lambda sector: sector.score, default=None)


def _recurs(days: list[SkyDay], settings: HealthSettings) -> bool:
    """A cheap first test: some bearing that is dark today was dark, give or take a column, on enough days."""
    today = {cell % COLUMNS for cell in days[-1].dark}
    near = today | {(column + step) % COLUMNS for column in today for step in (-1, 1)}
    return sum(any(cell % COLUMNS in near for cell in day.dark) for day in days) >= settings.obstruction_days


def _darkest(seen: Flags, dark: Flags) -> _Sector:
    """The run of columns and the height with the highest score, by running sums twice around the compass."""
    looks, dark_looks = seen.sum(axis=0), dark.sum(axis=0)
    score = ((_DARK_WEIGHT + 1) * dark_looks - looks).cumsum(axis=0)
    ranked = score * 2 * COLUMNS - 1  # of equal scores, the narrowest wins
    running = np.hstack([np.zeros((BANDS, 1), dtype=np.intp), ranked, ranked]).cumsum(axis=1)
    gain = running - np.minimum.accumulate(running, axis=1)
    band, end = divmod(int(gain.argmax()), gain.shape[1])
    columns = np.arange(max(int(running[band, : end + 1].argmin()), end - COLUMNS + 1), end) % COLUMNS
    days = int(np.count_nonzero(dark[:, : band + 1, columns].sum(axis=(1, 2))))
    return _Sector(int(score[band, columns].sum()), columns, band + 1, days, looks, dark_looks)


def _edges_deg(sector: _Sector) -> tuple[float, float]:
    """A column near an edge counts by the square of its dark share, since the sector is what is dark throughout.

    So the foot of a sloping obstruction widens it little. Columns that were never seen are interpolated.
    """
    looks, dark_looks = sector.looks[: sector.bands], sector.dark_looks[: sector.bands]
    bands_seen = np.count_nonzero(looks, axis=0)
    known = np.flatnonzero(bands_seen)
    shares = (dark_looks / np.maximum(looks, 1)).sum(axis=0)[known] / bands_seen[known]
    shares = (shares / shares[np.isin(known, sector.columns)].max()).clip(max=1) ** 2
    inside = min(_FRINGE, len(sector.columns) // 2)
    outward = np.arange(inside + min(_FRINGE, (COLUMNS - len(sector.columns)) // 2))
    first, end = sector.columns[0] + inside, sector.columns[-1] + 1 - inside
    before = np.interp(first - 1 - outward, known, shares, period=COLUMNS).sum()
    after = np.interp(end + outward, known, shares, period=COLUMNS).sum()
    return float(round((first - before) * WIDTH_DEG) % 360), float(round((end + after) * WIDTH_DEG) % 360)


def recovered(state: HealthState, episode: Episode, settings: HealthSettings) -> bool:
    """The very cells that were dark must have been seen open. A Sun too high to show them clears nothing."""
    blocked = set(state.blocked_cells)
    mask = sum(1 << cell for cell in blocked)
    looks = dark_looks = days = 0
    for day in reversed(state.evidence.sky):
        seen = (int.from_bytes(day.seen, "little") & mask).bit_count()
        looks, dark_looks, days = looks + seen, dark_looks + len(blocked.intersection(day.dark)), days + bool(seen)
        if days > settings.recovery_days and looks >= _LEAST_RECOVERY_LOOKS:
            return dark_looks <= _RECOVERED_SHARE * looks
    return False


def is_sound(state: HealthState, settings: HealthSettings) -> bool:
    """Most of the compass must have been seen near the horizon."""
    days = state.evidence.sky
    seen, _ = unpacked(days)
    covered = seen[:, :_LOW_BANDS].any(axis=(0, 1)).mean()
    return len(days) >= settings.obstruction_days and bool(covered >= _SOUND_COMPASS_SHARE)


def on_change(state: HealthState, opened: bool, settings: HealthSettings) -> None:
    if opened:
        mark_blocked(state, settings)
        return
    columns = {cell % COLUMNS for cell in state.blocked_cells}
    state.evidence.sky[:] = [
        SkyDay(day.at_s, day.seen, [cell for cell in day.dark if cell % COLUMNS not in columns])
        for day in state.evidence.sky
    ]
    state.blocked_cells = []


def mark_blocked(state: HealthState, settings: HealthSettings) -> None:
    """Remember the cells of the sector that were mostly dark, for as long as the fault is open."""
    if sector := _best_sector(state, settings):
        inside = np.zeros((BANDS, COLUMNS), dtype=np.bool_)
        inside[: sector.bands, sector.columns] = True
        state.blocked_cells = np.flatnonzero(inside & (2 * sector.dark_looks > sector.looks)).tolist()
