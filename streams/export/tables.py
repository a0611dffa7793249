"""The tables that can be exported. Every format is written from these definitions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import Any, get_args

from processors.almucantar.result import AlmucantarResult, Corrected
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.health.model import Episode
from processors.kinds import ANY_RESULT, KINDS
from processors.principal_plane.result import CorrectedPlane, PrincipalPlaneResult
from processors.results import VERDICTS
from streams.export.columns import Column, columns_of, series_of
from streams.export.meanings import RADIANCE_UNITS

_RECORDS_AT_ONCE = 2_000
_IN_OTHER_TABLES = ("corrected", "channels", "retrieval_phase_function")
_ON_EVERY_ROW = ("instrument", "site", "time", "wavelength_nm", "simulated", "verdict", "solar_zenith_deg", "air_mass")
_UNITS_COLUMN = Column("radiance_units", "text", (), convert=lambda _: RADIANCE_UNITS)


@dataclass(frozen=True)
class Table:
    """`head` has one value a record. `series` has a list a record, along the axis that is its first column."""

    title: str
    dimension: str
    records: tuple[type, ...]
    head: Sequence[Column]
    series: Sequence[Column] = ()

    @property
    def row_head(self) -> Sequence[Column]:
        """A table in rows repeats only what identifies the record."""
        if not self.series:
            return self.head
        units = [_UNITS_COLUMN] if any(column.name == "radiance" for column in self.series) else []
        return [*(column for column in self.head if column.name in (*_ON_EVERY_ROW, "rules_version")), *units]

    @property
    def row_columns(self) -> list[Column]:
        return [*self.row_head, *self.series]

    def rows(self, block: Iterable[object]) -> Iterator[tuple[Any, ...]]:
        row_head = self.row_head
        for record in block:
            head = tuple(column.value(record) for column in row_head)
            if self.series:
                yield from (head + point for point in self.points(record))
            else:
                yield head

    def points(self, record: object) -> Iterator[tuple[Any, ...]]:
        return zip_longest(*(column.value(record) or () for column in self.series))

    def blocks(self, records: Iterable[object]) -> Iterator[list[object]]:
        own = (record for record in records if isinstance(record, self.records))
        return iter(lambda: list(islice(own, _RECORDS_AT_ONCE)), [])


def _head(kinds: Sequence[type], *without: str) -> list[Column]:
    columns = columns_of(kinds, (*_IN_OTHER_TABLES, *without))
    return [replace(column, flags=VERDICTS) if column.name == "verdict" else column for column in columns]


def _over_channels(column: Column) -> Column:
    return replace(column, path=("channels",), convert=lambda channels: [column.value(one) for one in channels])


_RESULTS = get_args(ANY_RESULT)
TABLES = {
    "results": Table(
        "Verdicts and figures of each measurement",
        "measurement",
        _RESULTS,
        [Column("kind", "flag", ("kind",), tuple(KINDS)), *_head(_RESULTS)],
    ),
    "radiances": Table(
        "Corrected almucantars",
        "scan",
        (AlmucantarResult,),
        _head([AlmucantarResult]),
        [*series_of(Corrected, ("corrected",)), Column("phase_function", "number", ("retrieval", "phase_function"))],
    ),
    "planes": Table(
        "Corrected principal planes",
        "scan",
        (PrincipalPlaneResult,),
        _head([PrincipalPlaneResult]),
        series_of(CorrectedPlane, ("corrected",)),
    ),
    "channels": Table(
        "Optical depth of each direct-Sun channel",
        "reading",
        (DirectSunResult,),
        _head([DirectSunResult], "wavelength_nm"),
        [_over_channels(column) for column in columns_of([ChannelResult])],
    ),
    "faults": Table("Fault episodes", "episode", (Episode,), columns_of([Episode])),
}
