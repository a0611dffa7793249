"""Which patches of sky the almucantars saw, and which were dark, day by day."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from processors.almucantar.result import AlmucantarResult
from processors.arrays import Flags
from processors.health.model import SkyCell
from processors.health.state import SkyDay

WIDTH_DEG, HEIGHT_DEG = 5.0, 10.0
COLUMNS, BANDS = 72, 7  # almucantars are not made with the Sun above 70°
_CELLS = COLUMNS * BANDS
_DAYS = 14
# Nearer the Sun, readings crowd into one or two cells, and what hides them hides the Sun.
_NEAREST_DEG = 10.0
# What stays dark at one azimuth while the Sun goes this far round turns with the head, as a loose cable does.
_FOLLOWING_DEG = 120.0
_USUAL_AZIMUTHS_DEG = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180)


class SkyTally:
    """One day's looks at each cell. A cell is dark that day if half of them were."""

    def __init__(self) -> None:
        self._looks: Counter[int] = Counter()
        self._dark: Counter[int] = Counter()
        self._seen = 0  # one bit a cell
        self._first_sun_deg: float | None = None
        self._turned_deg = 0.0
        self._always_dark: dict[float, Counter[int]] = {}  # by azimuth from the Sun, the cells that it fell in

    def add(self, scan: AlmucantarResult, at_s: int, days: list[SkyDay]) -> bool:
        """Bring the last of `days` up to date with this scan. False if the scan cannot be placed or read."""
        band = int((90 - scan.solar_zenith_deg) // HEIGHT_DEG)
        if scan.dark_azimuth_deg is None or scan.solar_azimuth_deg is None or not 0 <= band < BANDS:
            return False
        dark = _cells(scan.solar_azimuth_deg, band, scan.dark_azimuth_deg)
        seen = dark | _cells(scan.solar_azimuth_deg, band, _open_azimuths_deg(scan))
        if self._seen and days:
            days.pop()
        self._looks.update(seen)
        self._dark.update(dark)
        for cell in seen:
            self._seen |= 1 << cell
        fixed = self._dark - self._following(scan.solar_azimuth_deg, band, scan.dark_azimuth_deg)
        dark_today = sorted(cell for cell, count in fixed.items() if 2 * count >= self._looks[cell])
        if self._seen:
            days.append(SkyDay(at_s, self._seen.to_bytes(_CELLS // 8, "little"), dark_today))
            del days[:-_DAYS]
        return bool(seen)

    def _following(self, sun_deg: float, band: int, dark_deg: Sequence[float]) -> Counter[int]:
        """Today's dark looks that kept their azimuth from the Sun, and so belong to no bearing."""
        if self._first_sun_deg is None:
            self._first_sun_deg, self._always_dark = sun_deg, {azimuth_deg: Counter() for azimuth_deg in dark_deg}
        self._turned_deg = max(self._turned_deg, abs((sun_deg - self._first_sun_deg + 180) % 360 - 180))
        self._always_dark = {a: cells for a, cells in self._always_dark.items() if a in dark_deg}
        for azimuth_deg, cells in self._always_dark.items():
            cells.update(_cells(sun_deg, band, [azimuth_deg]))
        return sum(self._always_dark.values(), Counter()) if self._turned_deg > _FOLLOWING_DEG else Counter()


def _open_azimuths_deg(scan: AlmucantarResult) -> set[float]:
    """A rejected scan does not list its angles, so it counts with the usual ones."""
    sizes_deg: Sequence[float] = scan.corrected.azimuth_deg if scan.corrected else _USUAL_AZIMUTHS_DEG
    return {*sizes_deg, *(-size_deg for size_deg in sizes_deg)}.difference(scan.masked_azimuth_deg)


def _cells(sun_deg: float, band: int, azimuths_deg: Iterable[float]) -> set[int]:
    first = band * COLUMNS
    return {first + int((sun_deg + a) // WIDTH_DEG) % COLUMNS for a in azimuths_deg if abs(a) >= _NEAREST_DEG}


def unpacked(days: Sequence[SkyDay]) -> tuple[Flags, Flags]:
    """Seen and dark, by day, band of elevation and column of compass."""
    bits = np.unpackbits(np.frombuffer(b"".join(day.seen for day in days), dtype=np.uint8), bitorder="little")
    dark = np.zeros(len(bits), dtype=np.bool_)
    dark[[index * _CELLS + cell for index, day in enumerate(days) for cell in day.dark]] = True
    return bits.astype(np.bool_).reshape(-1, BANDS, COLUMNS), dark.reshape(-1, BANDS, COLUMNS)


def sky_map(days: Sequence[SkyDay]) -> list[SkyCell]:
    """The cells that were seen, with their counts in days."""
    seen, dark = (flags.sum(axis=0).ravel().tolist() for flags in unpacked(days))
    return [
        SkyCell(
            cell % COLUMNS * WIDTH_DEG, cell // COLUMNS * HEIGHT_DEG, WIDTH_DEG, HEIGHT_DEG, float(n), float(dark[cell])
        )
        for cell, n in enumerate(seen)
        if n
    ]
