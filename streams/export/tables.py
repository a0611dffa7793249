"""The tables that hold records as they are: results, their angles or channels, and fault episodes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from operator import attrgetter
from typing import Any

import numpy as np
import pyarrow as pa
from msgspec import Struct

from processors.almucantar.normalised import normalised_radiance
from processors.almucantar.result import AlmucantarResult
from processors.channels import nominal_nm
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.health.marks import touching
from processors.health.model import Episode
from processors.kinds import KINDS
from processors.principal_plane.result import PrincipalPlaneResult
from processors.results import VERDICTS
from processors.scans.result import Basis
from streams.export.columns import Column, Sheet, columns_of, schema_of
from streams.export.meanings import NUMBER, RADIANCE_UNITS, TEXT, TIME, described
from streams.export.records import Block, Source, blocks

NOT_DIAGNOSED = "not_diagnosed"

_IN_OTHER_TABLES = ("corrected", "channels", "retrieval_phase_function")
# A table with a row for each point repeats only these of its record.
_ON_EVERY_ROW = (
    *("instrument", "site", "latitude", "longitude", "elevation_m", "time", "series", "wavelength_nm", "channel_nm"),
    *("simulated", "verdict", "faults", "rules_version", "solar_zenith_deg", "air_mass", "radiance_units"),
)


@dataclass(frozen=True)
class Table:
    """`head` has one value a record. `points` have one for each of its angles or channels, which the first names."""

    title: str
    dimension: str
    types: tuple[type, ...]
    head: Sequence[Column]
    points: Sequence[Column] = ()
    points_of: Callable[[Any], Sequence[Any]] = lambda _: ()

    def rows(self, source: Source) -> Sheet:
        """A row for each point or, where the table has none, for each record."""
        if not self.points:
            return self.nested(source)
        head = [column for column in self._own_head() if column.name in _ON_EVERY_ROW]
        schema = schema_of([column.field for column in (*head, *self.points)], self.title, source)

        def table(block: Block, counts: list[int]) -> pa.Table:
            owners = pa.array(np.repeat(np.arange(len(counts)), counts))
            repeated = [column.array(block).take(owners) for column in head]
            return pa.table(repeated + [column.array(block) for column in self.points], schema=schema)

        return Sheet(schema, (table(*one) for one in self._blocks(source)))

    def nested(self, source: Source) -> Sheet:
        """A row for each record, with its points in lists."""
        head = self._own_head()
        lists = [column.field.with_type(pa.list_(column.field.type)) for column in self.points]
        schema = schema_of([*(column.field for column in head), *lists], self.title, source)

        def table(block: Block, counts: list[int]) -> pa.Table:
            points = [pa.ListArray.from_arrays(np.cumsum([0, *counts]), one.array(block)) for one in self.points]
            return pa.table([column.array(block) for column in head] + points, schema=schema)

        return Sheet(schema, (table(*one) for one in self._blocks(source)))

    def _own_head(self) -> list[Column]:
        of_points = {column.name for column in self.points}
        return [column for column in self.head if column.name not in of_points]

    def _blocks(self, source: Source) -> Iterator[tuple[Block, list[int]]]:
        """Each with the number of points of each record."""
        for block in blocks(source, self.types):
            points = list(map(self.points_of, block.records))
            yield block._replace(points=list(chain.from_iterable(points))), list(map(len, points))


def plain_table(title: str, dimension: str, struct: type) -> Table:
    return Table(title, dimension, (struct,), list(columns_of([struct]).values()))


def results_table(kinds: Sequence[str]) -> Table:
    """With the columns of these kinds alone."""
    types = tuple(KINDS[kind].result for kind in kinds)
    kind = Column(described("kind", TEXT, list(KINDS)), lambda block: [result.kind for result in block.records])
    has_series = any("wavelength_nm" in KINDS[kind].message.__struct_fields__ for kind in kinds)
    return Table("Verdicts and figures of each measurement", "measurement", types, [kind, *_head(types, has_series)])


def _head(types: Iterable[type], has_series: bool) -> list[Column]:
    columns = columns_of(types, _IN_OTHER_TABLES if has_series else (*_IN_OTHER_TABLES, "wavelength_nm"))
    columns["verdict"] = columns["verdict"]._replace(field=described("verdict", TEXT, VERDICTS))  # best first
    return [*columns.values(), *([_SERIES, _CHANNEL] if has_series else []), _FAULTS]


def _fault_names(block: Block, marked: Iterable[tuple[Any, float | None]], count: int) -> list[str]:
    """For `count` results, or channels of them."""
    if not block.episodes:
        return [NOT_DIAGNOSED if block.episodes is None else ""] * count
    return [" ".join(sorted({episode.fault for episode in touching(block.episodes, *one)})) for one in marked]


def _faults_of_results(block: Block) -> list[str]:
    return _fault_names(block, zip(block.records, repeat(None)), len(block.records))


def _faults_of_channels(block: Block) -> list[str]:
    channels = ((reading, channel.wavelength_nm) for reading in block.records for channel in reading.channels)
    return _fault_names(block, channels, len(block.points))


def _channels_nm(block: Block) -> list[int | None]:
    return [result.wavelength_nm and nominal_nm(result.wavelength_nm) for result in block.records]


_FAULTS = Column(described("faults", TEXT), _faults_of_results)
_SERIES = Column(described("series", TIME), attrgetter("series"))
_CHANNEL = Column(described("channel_nm", NUMBER), _channels_nm)
_RADIANCE_UNITS = Column(described("radiance_units", TEXT), lambda block: [RADIANCE_UNITS] * len(block.records))


class _Angle(Struct, gc=False):
    """A scan in counts fills its own two columns, so that none mixes two units."""

    angle_deg: float
    scattering_angle_deg: float
    basis: Basis
    radiance: float | None
    uncertainty: float | None
    counts: float | None
    counts_uncertainty: float | None
    phase_function: float | None = None
    normalised_radiance: float | None = None


def _angles(scan: Any, angles_deg: Sequence[float], *more: Sequence[float] | None) -> list[_Angle]:
    corrected = scan.corrected
    values, absent = (corrected.radiance, corrected.uncertainty), (None, None)
    by_unit = (*absent, *values) if scan.unit == "counts" else (*values, *absent)
    lists = (one or repeat(None) for one in (*by_unit, *more))
    return list(map(_Angle, angles_deg, corrected.scattering_angle_deg, corrected.bases(), *lists))


def _azimuths(scan: AlmucantarResult) -> list[_Angle]:
    if scan.corrected is None:
        return []
    phase_function = scan.retrieval.phase_function if scan.retrieval else None
    return _angles(scan, scan.corrected.azimuth_deg, phase_function, normalised_radiance(scan))


def _offsets(scan: PrincipalPlaneResult) -> list[_Angle]:
    return _angles(scan, scan.corrected.offset_deg) if scan.corrected else []


def _scans(title: str, scan: type, axis: str, angles: Callable[[Any], list[_Angle]], *without: str) -> Table:
    along, *others = columns_of([_Angle], without, "points").values()
    points = [along._replace(field=described(axis, NUMBER)), *others]
    return Table(title, "scan", (scan,), [*_head([scan], has_series=True), _RADIANCE_UNITS], points, angles)


TABLES = {
    "results": results_table(list(KINDS)),
    "radiances": _scans("Corrected almucantars", AlmucantarResult, "azimuth_deg", _azimuths),
    "planes": _scans(
        "Corrected principal planes",
        PrincipalPlaneResult,
        "offset_deg",
        _offsets,
        "phase_function",
        "normalised_radiance",
    ),
    "channels": Table(
        "Optical depth of each direct-Sun channel",
        "reading",
        (DirectSunResult,),
        _head([DirectSunResult], has_series=False),
        [*columns_of([ChannelResult], part="points").values(), _FAULTS._replace(read=_faults_of_channels)],
        attrgetter("channels"),
    ),
    "faults": plain_table("Fault episodes", "episode", Episode),
}
