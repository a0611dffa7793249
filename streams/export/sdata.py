"""Series of almucantars as SDATA 2.0, the input of the GRASP inversion code.

The fields stand in the order in which GRASP's own `sdata_dump_pixel` prints them.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from processors.almucantar.normalised import normalised_radiance
from processors.almucantar.result import AlmucantarResult
from processors.channels import nominal_nm
from processors.health.marks import touching
from processors.messages import east_deg
from streams.atomic import replacing
from streams.errors import AureoleError, SettingsError
from streams.export.records import Source, blocks

Channels = tuple[int, ...]  # nominal wavelengths in nm

FEWEST_CHANNELS = 3
MOST_TIMES = 30  # KITIME in GRASP's usual build
_NEEDS = f"{FEWEST_CHANNELS} kept channels with calibrated radiance, optical depth, coordinates and no fault"
_AOD, _RADIANCE = 12, 41  # GRASP's codes for the two types of measurement
_CLEAR_SKY = 1
_LAND_PERCENT = 100

_LOG = logging.getLogger(__name__)


class _Measurement(NamedTuple):
    """One type of measurement in one channel."""

    code: int
    view_zenith_deg: list[float]
    relative_azimuth_deg: list[float]
    values: list[float]


def write_sdata(source: Source, path: Path) -> None:
    """One cell of one pixel for each series that can be inverted, in as many files as GRASP needs.

    It takes `MOST_TIMES` cells in a file, and each must have as many wavelengths as its settings do.
    """
    offsets: dict[Channels, list[int]] = defaultdict(list)  # of the cells that have these channels
    left_out = 0
    with TemporaryFile() as cells:
        for scans in _series(source):
            if len(scans) >= FEWEST_CHANNELS:
                offsets[tuple(nominal_nm(scan.wavelength_nm or 0.0) for scan in scans)].append(cells.tell())
                cells.write(_cell(scans).encode())
            else:
                left_out += 1
        if not offsets:
            raise AureoleError(f"no series of almucantars has {_NEEDS}; give the direct-Sun files too")
        written = sum(map(len, offsets.values()))
        if left_out:
            _LOG.warning("Left out %d of %d series, which lack %s.", left_out, left_out + written, _NEEDS)
        for channels_nm, own_path, own_offsets in _files(path, offsets):
            _LOG.warning("%s holds %d series at %s nm.", own_path, len(own_offsets), ", ".join(map(str, channels_nm)))
            with replacing(own_path) as scratch, scratch.open("wb") as file:
                file.write(f"SDATA version 2.0\n1 1 {len(own_offsets)} : NX NY NT\n".encode())
                for offset in own_offsets:
                    cells.seek(offset)
                    file.write(b"\n" + cells.readline() + cells.readline())


def _files(path: Path, offsets: dict[Channels, list[int]]) -> Iterator[tuple[Channels, Path, list[int]]]:
    """The set of channels with the most scans gets `out.sdat`, `out-2.sdat`, ...; another `out-440-675-870nm.sdat`."""
    usual = max(offsets, key=lambda channels_nm: len(channels_nm) * len(offsets[channels_nm]))
    for channels_nm, own in offsets.items():
        stem = path.stem if channels_nm == usual else f"{path.stem}-{'-'.join(map(str, channels_nm))}nm"
        for number, start in enumerate(range(0, len(own), MOST_TIMES), 1):
            own_path = path.with_stem(stem if number == 1 else f"{stem}-{number}")
            yield channels_nm, own_path, own[start : start + MOST_TIMES]


def _series(source: Source) -> Iterator[list[AlmucantarResult]]:
    """Of each, the scans that can be inverted, by wavelength."""
    scans = (
        (scan, began, _can_be_inverted(scan) and not touching(block.episodes or (), scan))
        for block in blocks(source, (AlmucantarResult,))
        for scan, began in zip(block.records, block.series, strict=True)
    )
    instruments = set()
    for (instrument, _), series in groupby(scans, lambda one: (one[0].instrument, one[1])):
        instruments.add(instrument)
        if len(instruments) > 1:
            raise SettingsError("an SDATA file holds one instrument: choose it with --instrument")
        yield sorted((scan for scan, _, is_sound in series if is_sound), key=attrgetter("wavelength_nm"))


def _aod(scan: AlmucantarResult) -> float | None:
    if scan.retrieval and scan.retrieval.aod is not None:
        return scan.retrieval.aod
    return scan.direct_sun.aod if scan.direct_sun else None


def _can_be_inverted(scan: AlmucantarResult) -> bool:
    is_calibrated = scan.corrected is not None and scan.unit == "radiance"
    is_located = scan.latitude is not None and scan.longitude is not None
    return is_calibrated and is_located and _aod(scan) is not None


def _measurements(scan: AlmucantarResult) -> list[_Measurement]:
    """The optical depth, then the measured radiances. GRASP counts angles as a satellite does, from above."""
    radiances, aod = normalised_radiance(scan), _aod(scan)
    assert scan.corrected is not None
    assert scan.solar_zenith_deg is not None
    assert radiances is not None
    assert aod is not None
    measured = [place for place, basis in enumerate(scan.corrected.bases()) if basis != "extrapolated"]
    sky = _Measurement(
        _RADIANCE,
        view_zenith_deg=[180 - scan.solar_zenith_deg] * len(measured),
        relative_azimuth_deg=[180 + scan.corrected.azimuth_deg[place] for place in measured],
        values=[radiances[place] for place in measured],
    )
    return [_Measurement(_AOD, [0.0], [0.0], [aod]), sky]


def _cell(scans: Sequence[AlmucantarResult]) -> str:
    first = min(scans, key=lambda scan: scan.time)
    elevation_m = first.elevation_m or 0.0
    by_channel = [_measurements(scan) for scan in scans]
    measurements = [one for channel in by_channel for one in channel]
    pixel = [
        *(1, 1, _CLEAR_SKY, 0, 0),  # its place in the segment, the cloud flag, and its place in a grid
        *(east_deg(first.longitude), first.latitude, elevation_m, _LAND_PERCENT),
        len(scans),
        *((scan.wavelength_nm or 0.0) / 1000 for scan in scans),  # µm
        *map(len, by_channel),
        *(one.code for one in measurements),
        *(len(one.values) for one in measurements),
        *(scan.solar_zenith_deg for scan in scans),
        *(angle_deg for one in measurements for angle_deg in one.view_zenith_deg),
        *(angle_deg for one in measurements for angle_deg in one.relative_azimuth_deg),
        *(value for one in measurements for value in one.values),
        *[0] * len(measurements),  # none has a covariance matrix
        *[0] * len(measurements),  # or a molecular profile
    ]
    header = f"1 {first.time:%Y-%m-%dT%H:%M:%SZ} {elevation_m:g} 0 0 : NPIXELS TIMESTAMP HOBS NSURF IFGAS"
    return f"{header}\n{' '.join(f'{number:.8g}' for number in pixel)}\n"
