"""Series of almucantars as SDATA 2.0, the input of the GRASP inversion code.

The fields stand in the order in which GRASP's own `sdata_dump_pixel` prints them.
"""

import logging
import shutil
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from tempfile import TemporaryFile
from typing import NamedTuple, TextIO

from processors.almucantar.normalised import normalised_radiance
from processors.almucantar.result import AlmucantarResult
from processors.messages import east_deg
from streams.errors import AureoleError, SettingsError
from streams.export.records import Exported

FEWEST_CHANNELS = 3
_AOD, _RADIANCE = 12, 41  # GRASP's codes for the two types of measurement
_CLEAR_SKY = 1
_LAND_PERCENT = 100


class _Measurement(NamedTuple):
    """One type of measurement in one channel."""

    code: int
    view_zenith_deg: list[float]
    relative_azimuth_deg: list[float]
    values: list[float]


def write_sdata(exported: Iterable[Exported], file: TextIO) -> None:
    """One cell of one pixel for each series that can be inverted. The header counts them, so they wait on disk."""
    written = left_out = 0
    with TemporaryFile("w+", encoding="ascii") as cells:
        for series in _series(exported):
            scans = sorted(filter(_can_be_inverted, series), key=lambda scan: scan.wavelength_nm or 0.0)
            if len(scans) >= FEWEST_CHANNELS:
                cells.write(_cell(scans))
                written += 1
            else:
                left_out += 1
        needs = f"{FEWEST_CHANNELS} kept channels with calibrated radiance, optical depth and the site's coordinates"
        if not written:
            raise AureoleError(f"no series of almucantars has {needs}; give the direct-Sun files too")
        if left_out:
            logging.getLogger(__name__).warning(
                "Left out %d of %d series, which lack %s.", left_out, left_out + written, needs
            )
        file.write(f"SDATA version 2.0\n1 1 {written} : NX NY NT\n")
        cells.seek(0)
        shutil.copyfileobj(cells, file)


def _series(exported: Iterable[Exported]) -> Iterator[list[AlmucantarResult]]:
    scans = (one for one in exported if isinstance(one.record, AlmucantarResult))
    instruments = set()
    for (instrument, _), series in groupby(scans, lambda one: (one.record.instrument, one.series)):
        instruments.add(instrument)
        if len(instruments) > 1:
            raise SettingsError("an SDATA file holds one instrument: choose it with --instrument")
        yield [one.record for one in series]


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
    return f"\n{header}\n{' '.join(f'{number:.8g}' for number in pixel)}\n"
