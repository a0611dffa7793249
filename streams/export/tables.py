"""The tables that can be exported. Every format is written from these definitions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, zip_longest
from operator import itemgetter
from typing import Any

from processors.almucantar.result import AlmucantarResult
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.health.model import Episode
from processors.kinds import KINDS
from processors.principal_plane.result import PrincipalPlaneResult
from processors.results import VERDICTS
from streams.export import derived
from streams.export.cells import AS_THEY_ARE, Cells, Heads
from streams.export.columns import Column, columns_of
from streams.export.order import RELEASED_COLUMNS
from streams.export.records import Exported

_RECORDS_AT_ONCE = 2_000
_IN_OTHER_TABLES = ("corrected", "channels", "retrieval_phase_function")
_ON_EVERY_ROW = (
    *("instrument", "site", "latitude", "longitude", "elevation_m", "time", "series", "wavelength_nm", "channel_nm"),
    *("simulated", "verdict", "faults", "rules_version", "solar_zenith_deg", "air_mass"),
)


@dataclass(frozen=True)
class Table:
    """`head` has one value a record. `points` has a list a record, along the axis that is its first column."""

    name: str
    title: str
    dimension: str
    records: tuple[type, ...]
    head: Sequence[Column]
    points: Sequence[Column] = ()

    @cached_property
    def row_columns(self) -> list[Column]:
        released = {name: place for place, name in enumerate(RELEASED_COLUMNS[self.name].split())}
        return sorted([*self._row_head, *self.points], key=lambda column: released.get(column.name, len(released)))

    @cached_property
    def _row_head(self) -> Sequence[Column]:
        """A table in rows repeats only what identifies the record."""
        if not self.points:
            return self.head
        units = [derived.RADIANCE_UNIT] if any(column.name == "radiance" for column in self.points) else []
        return [*(column for column in self.head if column.name in _ON_EVERY_ROW), *units]

    def rows(self, block: Iterable[Exported], cells: Cells = AS_THEY_ARE) -> Iterator[tuple[Any, ...]]:
        """In the order of `row_columns`."""
        names = [column.name for column in (*self._row_head, *self.points)]
        in_order = itemgetter(*(names.index(column.name) for column in self.row_columns))
        heads = Heads(self._row_head, cells)
        for one in block:
            head = heads.of(one)
            if not self.points:
                yield in_order(head)
                continue
            lists = [cells.along(column, column.value(one) or ()) for column in self.points]
            for point in zip_longest(*lists, fillvalue=cells.missing):
                yield in_order([*head, *point])

    def blocks(self, exported: Iterable[Exported]) -> Iterator[Iterator[Exported]]:
        """Use each up before the next. A record that is read only when it is written stays in the processor's cache."""
        own = (one for one in exported if isinstance(one.record, self.records))
        return (chain([first], islice(own, _RECORDS_AT_ONCE - 1)) for first in own)


def _head(results: Sequence[type], *without: str) -> list[Column]:
    columns = columns_of(results, (*_IN_OTHER_TABLES, *without))
    stored = [replace(column, flags=VERDICTS) if column.name == "verdict" else column for column in columns]
    of_one_channel = [] if "wavelength_nm" in without else [derived.SERIES, derived.CHANNEL]
    return [*stored, *of_one_channel, derived.FAULTS]


def _corrected(axis: str) -> list[Column]:
    along, angle, radiance, uncertainty = (
        Column(name, "number", ("corrected", name))
        for name in (axis, "scattering_angle_deg", "radiance", "uncertainty")
    )
    return [
        along,
        angle,
        *derived.by_unit(radiance, "counts"),
        *derived.by_unit(uncertainty, "counts_uncertainty"),
        derived.BASIS,
    ]


def _over_channels(column: Column) -> Column:
    return replace(column, path=("channels",), convert=lambda channels: [column.of(one) for one in channels])


_RESULTS = tuple(kind.result for kind in KINDS.values())
_PHASE_FUNCTION = Column("phase_function", "number", ("retrieval", "phase_function"))
_LISTED = (
    Table(
        "results",
        "Verdicts and figures of each measurement",
        "measurement",
        _RESULTS,
        [Column("kind", "flag", ("kind",), tuple(KINDS)), *_head(_RESULTS)],
    ),
    Table(
        "radiances",
        "Corrected almucantars",
        "scan",
        (AlmucantarResult,),
        _head([AlmucantarResult]),
        [*_corrected("azimuth_deg"), _PHASE_FUNCTION, derived.NORMALISED_RADIANCE],
    ),
    Table(
        "planes",
        "Corrected principal planes",
        "scan",
        (PrincipalPlaneResult,),
        _head([PrincipalPlaneResult]),
        _corrected("offset_deg"),
    ),
    Table(
        "channels",
        "Optical depth of each direct-Sun channel",
        "reading",
        (DirectSunResult,),
        _head([DirectSunResult], "wavelength_nm"),
        [*map(_over_channels, columns_of([ChannelResult]))],
    ),
    Table("faults", "Fault episodes", "episode", (Episode,), columns_of([Episode])),
)
TABLES = {table.name: table for table in _LISTED}
