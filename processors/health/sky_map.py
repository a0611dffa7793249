"""Which patches of sky the almucantars saw, and which were dark, day by day."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import floor

import numpy as np
from msgspec import Struct

from processors.arrays import Flags
from processors.health.model import SkyCell
from processors.observations import SkyLooks

WIDTH_DEG, HEIGHT_DEG = 5.0, 10.0
COLUMNS, BANDS = 72, 7  # almucantars are not made with the Sun above 70°
_CELLS = COLUMNS * BANDS
# Nearer the Sun, readings crowd into one or two cells, and what hides them hides the Sun.
_NEAREST_DEG = 10.0
# What stays dark at one azimuth while the Sun goes this far round turns with the head, as a loose cable does.
_TURNING_DEG = 120.0


class SkyDay(Struct, array_like=True, gc=False):
    """One day's almucantars, by cell of the sky map."""

    at_s: int  # of the first
    seen: bytes  # one bit a cell
    dark: list[int]


class SkyTally(Struct):
    """Today's looks at each cell. A cell is dark today if half of them were."""

    first_s: int
    first_sun_deg: float
    # The azimuths from the Sun that were dark in every scan so far, each with the cells that it fell in.
    always_dark: dict[float, list[int]]
    sun_turned_deg: float = 0.0
    looks: dict[int, int] = {}
    dark_looks: dict[int, int] = {}
    seen: int = 0  # one bit a cell

    @classmethod
    def starting_with(cls, scan: SkyLooks) -> "SkyTally":
        return cls(scan.at_s, scan.sun_compass_deg, {azimuth_deg: [] for azimuth_deg in scan.dark_azimuth_deg})

    def add(self, scan: SkyLooks) -> None:
        sun_deg, band = scan.sun_compass_deg, band_of(scan.elevation_deg)
        dark = _cells(sun_deg, band, scan.dark_azimuth_deg)
        for cell in dark:
            self.dark_looks[cell] = self.dark_looks.get(cell, 0) + 1
        for cell in dark | _cells(sun_deg, band, scan.open_azimuth_deg):
            if cell in self.looks:
                self.looks[cell] += 1
            else:
                self.looks[cell] = 1
                self.seen |= 1 << cell
        self.sun_turned_deg = max(self.sun_turned_deg, abs((sun_deg - self.first_sun_deg + 180) % 360 - 180))
        self.always_dark = {
            azimuth_deg: [*cells, *_cells(sun_deg, band, [azimuth_deg])]
            for azimuth_deg, cells in self.always_dark.items()
            if azimuth_deg in scan.dark_azimuth_deg
        }

    def day(self) -> SkyDay:
        """Today so far, less the dark looks that turned with the head and so belong to no bearing."""
        dark_looks = self.dark_looks
        if self.sun_turned_deg > _TURNING_DEG and self.always_dark:
            turning = Counter(cell for cells in self.always_dark.values() for cell in cells)
            dark_looks = {cell: count - turning[cell] for cell, count in dark_looks.items()}
        dark = [cell for cell, count in dark_looks.items() if 2 * count >= self.looks[cell]]
        return SkyDay(self.first_s, self.seen.to_bytes(_CELLS // 8, "little"), sorted(dark))


def band_of(elevation_deg: float) -> int:
    return int(elevation_deg // HEIGHT_DEG)


def _cells(sun_deg: float, band: int, azimuths_deg: Iterable[float]) -> set[int]:
    first = band * COLUMNS
    return {first + floor((sun_deg + a) / WIDTH_DEG) % COLUMNS for a in azimuths_deg if abs(a) >= _NEAREST_DEG}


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
            compass_deg=cell % COLUMNS * WIDTH_DEG,
            elevation_deg=cell // COLUMNS * HEIGHT_DEG,
            width_deg=WIDTH_DEG,
            height_deg=HEIGHT_DEG,
            seen=float(days_seen),
            dark=float(dark[cell]),
        )
        for cell, days_seen in enumerate(seen)
        if days_seen
    ]
