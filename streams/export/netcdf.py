"""netCDF-4 after the CF conventions: what all its files share, and the layout with one record after the other."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streams.errors import AureoleError
from streams.export.columns import Sheet
from streams.export.meanings import BOOLEAN, INTEGER, TEXT, TIME, attributes
from streams.export.spool import spooling

MAX_AXIS_LENGTH = 1_000
COORDINATES = (
    *("time", "instrument", "site", "series"),
    *("wavelength_nm", "channel_nm", "latitude", "longitude", "elevation_m"),
)
CALENDAR = {"calendar": "proleptic_gregorian", "units_metadata": "leap_seconds: none"}

_RECORDS_AT_ONCE = 4_000
_CHUNK_BYTES = 200_000
_NO_TIME = np.iinfo(np.int64).min + 2
_PROBE_BYTES = 1 << 20


class Variable:
    """A column as a compressed variable. Text is held as characters, since netCDF cannot compress its strings."""

    def __init__(self, file: "File", field: pa.Field, dimensions: Sequence[str], along: str, **more: str) -> None:
        """It is written in order `along` one of its dimensions."""
        own: dict[str, Any] = attributes(field) | more
        self._flags = own.get("flag_meanings", "").split()
        fill: Any = np.nan
        kind = "f8" if file.is_for_memory or field.name in COORDINATES else "f4"
        if field.type == BOOLEAN or self._flags:
            kind, fill = "i1", -1
            own.setdefault("flag_meanings", "false true")
            own["flag_values"] = np.arange(len(self._flags) or 2, dtype=np.int8)
        elif field.type == TIME:
            kind, fill = "i8", _NO_TIME
            own |= {"units": "microseconds since 1970-01-01 00:00:00", **CALENDAR}
        elif field.type == INTEGER:
            kind, fill = "i4", netCDF4.default_fillvals["i4"]
        elif field.type == TEXT:
            kind, fill, own["_Encoding"] = f"S{max(file.text_bytes[field.name], 1)}", b"", "utf-8"
        self._missing = np.array(fill, dtype=kind)
        self._variable = self._create(file, field.name, dimensions, along)
        self._variable.setncatts(own)

    def _create(self, file: "File", name: str, dimensions: Sequence[str], along: str) -> Any:
        sizes = {one: 1 if one == "site" else len(file.dataset.dimensions[one]) or 1 for one in dimensions}
        record_bytes = self._missing.itemsize * int(np.prod([size for one, size in sizes.items() if one != along]))
        sizes[along] = min(sizes[along], _CHUNK_BYTES // record_bytes + 1)
        kind: Any = self._missing.dtype
        fill: Any = self._missing
        if self._is_text:
            characters = f"characters_{self._missing.itemsize}"
            if characters not in file.dataset.dimensions:
                file.dataset.createDimension(characters, self._missing.itemsize)
            kind, fill, sizes[characters] = "S1", None, self._missing.itemsize
        compression: Any = None if file.is_for_memory else "zlib"
        shuffles = self._missing.dtype.kind == "i"  # it helps rising times, and harms decimals with gaps between them
        variable = file.dataset.createVariable(
            name, kind, tuple(sizes), compression, shuffle=shuffles, fill_value=fill, chunksizes=list(sizes.values())
        )
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        variable.set_var_chunk_cache(size=2 * _CHUNK_BYTES)  # only the chunk that is being filled
        return variable

    @property
    def _is_text(self) -> bool:
        return self._missing.dtype.kind == "S"

    def blank(self, *shape: int) -> np.ndarray:
        return np.full(shape, self._missing)

    def encoded(self, values: pa.ChunkedArray) -> np.ndarray:
        if self._is_text:
            distinct = values.fill_null("").combine_chunks().dictionary_encode()
            texts = np.array([text.encode() for text in distinct.dictionary.to_pylist()], self._missing.dtype)
            return np.asarray(texts[distinct.indices.to_numpy()])
        if self._flags:
            values = pc.index_in(values, pa.array(self._flags))
        numbers = values.cast(pa.from_numpy_dtype(self._missing.dtype), safe=False)
        return np.asarray(numbers.fill_null(self._missing.item()).to_numpy())

    def __setitem__(self, where: Any, values: np.ndarray) -> None:
        self._variable[where] = np.ascontiguousarray(values)[..., None].view("S1") if self._is_text else values


class File:
    """Every block must be `measured` before the first variable is made."""

    def __init__(self, dataset: netCDF4.Dataset, is_for_memory: bool) -> None:
        self.dataset = dataset
        self.is_for_memory = is_for_memory  # read at once and thrown away, so not compressed, and with every digit
        self.text_bytes: dict[str, int] = defaultdict(int)

    def measured(self, block: pa.Table) -> pa.Table:
        for name, column in zip(block.column_names, block.columns, strict=True):
            values = pc.list_flatten(column) if pa.types.is_list(column.type) else column
            if values.type == TEXT:
                self.text_bytes[name] = max(self.text_bytes[name], pc.max(pc.binary_length(values)).as_py() or 0)
        return block

    def add_axis(self, name: str, values: np.ndarray, described: dict[str, str]) -> None:
        self.dataset.createDimension(name, len(values))
        variable = self.dataset.createVariable(name, values.dtype, (name,), "zlib")
        variable.setncatts(described)
        variable[:] = values


@contextmanager
def creating(path: Path, schema: pa.Schema, is_for_memory: bool) -> Iterator[File]:
    history = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} aureole export"
    try:
        with netCDF4.Dataset(path, "w") as dataset:
            dataset.setncatts({"Conventions": "CF-1.11", **attributes(schema), "history": history})
            yield File(dataset, is_for_memory)
    except (PermissionError, RuntimeError) as error:
        # The library has only these two words for any failed write. One of our own gets the system's true reason.
        with path.open("ab") as file:
            file.write(bytes(_PROBE_BYTES))
        raise OSError(str(error)) from error


def write_records(sheet: Sheet, dimension: str, path: Path, is_for_memory: bool = False) -> int:
    """The lists of a nested table share one axis, which is the first of them."""
    head = [field for field in sheet.schema if not pa.types.is_list(field.type)]
    points = [field.with_type(field.type.value_type) for field in sheet.schema if pa.types.is_list(field.type)]
    coordinates = " ".join(field.name for field in head if field.name in COORDINATES)
    count, axis, has_two_detectors = 0, np.array([]), False
    with creating(path, sheet.schema, is_for_memory) as file, spooling() as spool:
        for block in sheet.in_groups(_RECORDS_AT_ONCE):
            spool.add(count, file.measured(block))
            count += len(block)
            if points:
                axis = _extended(axis, block, points[0].name)
                has_two_detectors |= bool(_is_second_detector(block, points[0].name).any())
        file.dataset.createDimension(dimension, count)
        variables = {}
        for field in head:
            linked = {} if field.name in COORDINATES else {"coordinates": coordinates}
            variables[field.name] = Variable(file, field, [dimension], dimension, **linked)
        if points:
            file.add_axis(points[0].name, axis, attributes(points[0]))
        grids = {}
        for field in points[1:]:
            for is_second in (False, True) if has_two_detectors else (False,):
                file.text_bytes[of_second_detector(field).name] = file.text_bytes[field.name]
                own = of_second_detector(field) if is_second else field
                grids[field.name, is_second] = Variable(
                    file, own, [dimension, points[0].name], dimension, coordinates=coordinates
                )
        for start, block in zip(sorted(spool.offsets), spool, strict=True):
            records = slice(start, start + len(block))
            for name, variable in variables.items():
                variable[records] = variable.encoded(block[name])
            if len(axis):
                _write_points(block, points[0].name, axis, grids, records)
    return count


def of_second_detector(field: pa.Field) -> pa.Field:
    """An axis cannot hold 1020 nm twice, so the second detector's readings get variables of their own."""
    own = attributes(field)
    return field.with_name(f"{field.name}_ingaas").with_metadata(own | {"long_name": f"{own['long_name']} (InGaAs)"})


def _extended(axis: np.ndarray, block: pa.Table, name: str) -> np.ndarray:
    axis = np.union1d(axis, pc.unique(pc.list_flatten(block[name])).to_numpy())
    if len(axis) > MAX_AXIS_LENGTH:
        raise AureoleError(f"over {MAX_AXIS_LENGTH:,} values of {name} make no common grid; use CSV or Parquet")
    return axis


def _is_second_detector(block: pa.Table, axis_name: str) -> np.ndarray:
    """For each point."""
    if "detector" not in block.column_names:
        return np.zeros(len(pc.list_flatten(block[axis_name])), dtype=bool)
    return np.asarray(pc.list_flatten(block["detector"]).is_valid().to_numpy())


def _write_points(
    block: pa.Table, axis_name: str, axis: np.ndarray, grids: dict[tuple[str, bool], Variable], records: slice
) -> None:
    rows = pc.list_parent_indices(block[axis_name]).to_numpy()
    places = np.searchsorted(axis, pc.list_flatten(block[axis_name]).to_numpy())
    second = _is_second_detector(block, axis_name)
    for (name, is_second), variable in grids.items():
        own, grid = second == is_second, variable.blank(len(block), len(axis))
        grid[rows[own], places[own]] = variable.encoded(pc.list_flatten(block[name]))[own]
        variable[records] = grid
