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
_LEAST_SCORE = 12
_RECOVERED_SHARE = 0.15
_LEAST_RECOVERY_LOOKS = 6
_SOUND_COMPASS_SHARE = 0.75
_LOW_BANDS = 3


class _Sector(NamedTuple):
    columns: Ints  # clockwise
    bands: int  # from the ground up


def sign(state: HealthState, settings: HealthSettings) -> Sign | None:
    days = state.evidence.sky
    if not days or not days[-1].dark or sum(bool(day.dark) for day in days) < settings.obstruction_days:
        return None
    seen, dark = unpacked(days)
    sector = _best_sector(state, seen, dark, settings)
    if sector is None:
        return None
    looks, dark_looks = (flags[:, : sector.bands, sector.columns].sum(axis=(1, 2)) for flags in (seen, dark))
    share, dark_days = dark_looks.sum() / looks.sum(), np.count_nonzero(dark_looks)
    from_deg, to_deg = _edges_deg(sector, seen)
    below_deg = sector.bands * HEIGHT_DEG
    evidence = {"compass_from_deg": from_deg, "compass_to_deg": to_deg, "below_elevation_deg": below_deg}
    return Sign(
        evidence | {"dark_share": round(float(share), 3), "days": float(dark_days)},
        f"The sky from compass {from_deg:.0f}° to {to_deg:.0f}° below {below_deg:.0f}° of elevation was dark in "
        f"{share:.0%} of the looks at it, on {dark_days} days.",
    )


def _best_sector(state: HealthState, seen: Flags, dark: Flags, settings: HealthSettings) -> _Sector | None:
    """The sector of the whole window. Failing that, of its last days, since the obstruction may be new."""
    allowed = np.ones(COLUMNS, dtype=np.bool_)
    if state.blocked_cells:  # keep to the obstruction that was named
        near = np.add.outer(state.blocked_cells, np.arange(-9, 10)) % COLUMNS
        allowed = np.isin(np.arange(COLUMNS), near)
    for count in dict.fromkeys((len(seen), min(len(seen), 7), min(len(seen), settings.obstruction_days))):
        sector = _darkest(seen[-count:], dark[-count:] & allowed)
        looks, dark_looks = (f[-count:, : sector.bands, sector.columns].sum(axis=(1, 2)) for f in (seen, dark))
        if (
            dark_looks[-1]
            and np.count_nonzero(dark_looks) >= settings.obstruction_days
            and dark_looks.sum() >= settings.obstruction_dark_share * looks.sum()
            and (_DARK_WEIGHT + 1) * dark_looks.sum() - looks.sum() >= _LEAST_SCORE
        ):
            seen[:-count] = dark[:-count] = False
            return sector
    return None


def _darkest(seen: Flags, dark: Flags) -> _Sector:
    """The run of columns and the height with the highest score, by running sums twice around the compass."""
    score = ((_DARK_WEIGHT + 1) * dark.sum(axis=0) - seen.sum(axis=0)).cumsum(axis=0)
    # Of equal scores, the narrowest wins.
    running = np.hstack([np.zeros((BANDS, 1)), score - 1e-3, score - 1e-3]).cumsum(axis=1)
    gain = running - np.minimum.accumulate(running, axis=1)
    band, end = divmod(int(np.round(gain, 6).argmax()), gain.shape[1])
    start = max(int(running[band, : end + 1].argmin()), end - COLUMNS + 1)
    return _Sector(np.arange(start, end) % COLUMNS, band + 1)


def _edges_deg(sector: _Sector, seen: Flags) -> tuple[float, float]:
    """Where the columns beside the sector were never seen, its edge lies halfway to the first that was."""
    known = seen[:, : sector.bands].any(axis=(0, 1))
    first, last = int(sector.columns[0]), int(sector.columns[-1])
    before = int(known[(first - 1 - np.arange(COLUMNS)) % COLUMNS].argmax())
    after = int(known[(last + 1 + np.arange(COLUMNS)) % COLUMNS].argmax())
    return (first - before / 2) * WIDTH_DEG % 360, (last + 1 + after / 2) * WIDTH_DEG % 360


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
    seen, dark = unpacked(state.evidence.sky)
    if sector := _best_sector(state, seen, dark, settings):
        inside = np.zeros((BANDS, COLUMNS), dtype=np.bool_)
        inside[: sector.bands, sector.columns] = True
        state.blocked_cells = np.flatnonzero(inside & (2 * dark.sum(axis=0) > seen.sum(axis=0))).tolist()
