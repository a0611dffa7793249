"""A table as a netCDF-4 file after the CF conventions."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, Final

import netCDF4
import numpy as np

from streams.export.columns import Column, iso
from streams.export.grids import COORDINATES, Values, as_arrays, extend_axis, values_of
from streams.export.meanings import attributes
from streams.export.records import Exported
from streams.export.tables import Table

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NO_TIME = np.iinfo(np.int64).min + 2
_NO_FLAG = -1
_CHUNK_RECORDS = 2_000
_QUICKEST_LEVEL: Final = 1


def write_netcdf(table: Table, records: Iterable[Exported], path: Path) -> None:
    """The dimensions must be known first, so the values wait in a scratch file."""
    points: set[float] = set()
    sizes = []
    with TemporaryFile() as scratch:
        for block in map(list, table.blocks(records)):
            values = values_of(table, block)
            extend_axis(table, points, values)
            pickle.dump(values, scratch)
            sizes.append(len(block))
        scratch.seek(0)
        try:
            _write(table, (pickle.load(scratch) for _ in sizes), sum(sizes), sorted(points), path)
        except RuntimeError as error:  # the library's word for a failed write
            raise OSError(f"{error}; is the disk full?") from None


def _write(table: Table, blocks: Iterator[Values], count: int, axis: Sequence[float], path: Path) -> None:
    with netCDF4.Dataset(path, "w") as file:
        source = f"Aureole {version('aureole')}"
        history = f"{iso(datetime.now(UTC).replace(microsecond=0))} aureole export"
        file.setncatts({"Conventions": "CF-1.11", "title": table.title, "source": source, "history": history})
        file.createDimension(table.dimension, count)
        dimensions = dict.fromkeys(table.head, (table.dimension,))
        if table.points:
            along = table.points[0]
            file.createDimension(along.name, len(axis))
            variable = file.createVariable(along.name, "f8", (along.name,))
            variable.setncatts(attributes(along))
            variable[:] = np.array(axis)
            dimensions |= dict.fromkeys(table.points[1:], (table.dimension, along.name))  # type: ignore[arg-type]
        coordinates = [column.name for column in table.head if column.name in COORDINATES]
        for column, names in dimensions.items():
            _define(file, column, names, coordinates)
        start = 0
        for values in blocks:
            arrays, end = as_arrays(table, values, axis, _encoded), start + len(values[table.head[0].name])
            for column in dimensions if axis else table.head:
                file[column.name][start:end] = arrays[column.name]
            start = end


def _flags(column: Column) -> Sequence[object]:
    return (False, True) if column.type == "boolean" else column.flags


def _define(file: netCDF4.Dataset, column: Column, dimensions: tuple[str, ...], coordinates: list[str]) -> None:
    described: dict[str, object] = {**attributes(column)}
    kind: Any = "f8"
    fill: Any = np.nan
    if flags := _flags(column):
        kind, fill = "i1", _NO_FLAG
        described["flag_values"] = np.arange(len(flags), dtype=np.int8)
        described["flag_meanings"] = " ".join(str(flag).lower() for flag in flags)
    elif column.type == "time":
        kind, fill = "i8", _NO_TIME
        described |= {"units": "microseconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
    if column.name not in coordinates:
        described["coordinates"] = " ".join(coordinates)
    if column.type == "text":
        variable = file.createVariable(column.name, str, dimensions)
    else:
        sizes = [max(1, min(len(file.dimensions[name]), _CHUNK_RECORDS)) for name in dimensions]
        variable = file.createVariable(
            column.name, kind, dimensions, "zlib", complevel=_QUICKEST_LEVEL, fill_value=fill, chunksizes=sizes
        )
        variable.set_var_chunk_cache(size=1)  # each chunk is written whole, once
    variable.setncatts(described)


def _encoded(column: Column, values: Sequence[Any]) -> np.ndarray:
    if flags := _flags(column):
        codes = {None: _NO_FLAG} | {flag: code for code, flag in enumerate(flags)}
        return np.array([codes[value] for value in values], dtype=np.int8)
    if column.type == "time":
        return np.array([(one - _EPOCH) // timedelta(microseconds=1) if one else _NO_TIME for one in values])
    if column.type == "text":
        texts = np.array(values, dtype=object)
        return np.where(texts.astype(bool), texts, "")
    return np.array(values, dtype=np.float64)
