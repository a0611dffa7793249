"""Compares the retrieved single-scattering albedo with that of AERONET's own inversion.

    python -m tools.compare_albedo INVERSION FILE...

INVERSION is a version 2 `.ssa` or `.dubovik` file. The other files hold the site's almucantars and, if there is one,
its optical depth. Each scan is retrieved with the default settings, then with the inversion's surface albedo.
"""

import csv
import sys
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

import aureole
from processors.almucantar.message import Almucantar, Atmosphere
from processors.almucantar.result import AlmucantarResult
from processors.direct_sun.message import DirectSun
from processors.messages import Message
from processors.retrieval.result import Retrieval

CHANNELS_NM = (440, 675, 870, 1020)
_SERIES = timedelta(minutes=8)  # an inversion bears the time of its first scan; the other channels follow


class Inversion(NamedTuple):
    """One channel of one of AERONET's inversions."""

    time: datetime
    channel_nm: int
    ssa: float
    albedo: float  # of the surface
    aod: float  # by Ångström's law from 440 nm, which is all that an `.ssa` file gives

    def covers(self, scan: Almucantar | AlmucantarResult) -> bool:
        return abs((scan.wavelength_nm or 0) - self.channel_nm) < 5 and self.time <= scan.time < self.time + _SERIES


def read_inversions(path: Path) -> Iterator[Inversion]:
    lines = path.read_text(encoding="latin-1").splitlines()
    header = next(index for index, line in enumerate(lines) if line.startswith("Date("))
    for row in csv.DictReader(lines[header:]):
        day, clock, *_ = row.values()
        time = datetime.strptime(f"{day} {clock}", "%d:%m:%Y %H:%M:%S").replace(tzinfo=UTC)
        ssas, albedos = ([float(row[name]) for name in row if name.startswith(word)] for word in ("SSA", "albedo"))
        for channel_nm, ssa, albedo in zip(CHANNELS_NM, ssas, albedos, strict=True):
            aod = float(row["tau440(measured)"]) * (channel_nm / 440) ** -float(row["alpha440-870"])
            yield Inversion(time, channel_nm, ssa, albedo, aod)


class Pair(NamedTuple):
    theirs: Inversion
    verdict: str
    ours: Retrieval


def compare(inversions: list[Inversion], messages: list[Message], *, their_surface: bool) -> list[Pair]:
    """Each inversion with our result for its scan. Where no direct-Sun reading is given, it lends its optical depth."""
    readings = [message for message in messages if isinstance(message, DirectSun)]
    scans = [
        replace(scan, atmosphere=Atmosphere(None if readings else one.aod, one.albedo if their_surface else None))
        for one in inversions
        for scan in messages
        if isinstance(scan, Almucantar) and one.covers(scan)
    ]
    results = [one for one in aureole.check([*scans, *readings], retrieve=True) if isinstance(one, AlmucantarResult)]
    return [
        Pair(one, result.verdict, result.retrieval)
        for one in inversions
        for result in results
        if result.retrieval and one.covers(result)
    ]


def _row(theirs: Inversion, verdict: str, ours: Retrieval) -> str:
    start = f"{theirs.time:%X}  {theirs.channel_nm:4}  {verdict:8}  {theirs.ssa:7.3f}  "
    if ours.ssa is None:
        return start + (ours.not_evaluated or ours.reasons)[0].code
    doubts = "".join(f"  {reason.code}" for reason in ours.reasons)
    return start + f"{ours.ssa:.3f} ± {ours.ssa_uncertainty:.3f}  {ours.ssa - theirs.ssa:+.3f}{doubts}"


def main(inversion: str, *files: str) -> None:
    inversions, messages = list(read_inversions(Path(inversion))), list(aureole.read(*files))
    for their_surface in (False, True):
        pairs = compare(inversions, messages, their_surface=their_surface)
        print("\nWith the inversion's surface albedo" if their_surface else "With the default settings")
        print("time        nm  verdict   AERONET  Aureole        difference")
        for pair in pairs:
            print(_row(*pair))
        gaps = np.array([ours.ssa - theirs.ssa for theirs, _, ours in pairs if ours.ssa is not None])
        print(f"{len(gaps)} of {len(inversions)} retrieved, {np.sum(np.abs(gaps) <= 0.03)} within 0.03.")
        if len(gaps):
            print(f"Differences: mean {gaps.mean():+.3f}, from {gaps.min():+.3f} to {gaps.max():+.3f}.")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
