"""A table as arrays, by record and by angle or wavelength: for netCDF and xarray."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from streams.errors import AureoleError
from streams.export.cells import AS_THEY_ARE, Heads
from streams.export.columns import Column
from streams.export.records import Exported
from streams.export.tables import Table

MAX_AXIS_LENGTH = 1_000
_NOWHERE = 2**30
COORDINATES = (
    "time",
    "instrument",
    "site",
    "wavelength_nm",
    "channel_nm",
    "series",
    "latitude",
    "longitude",
    "elevation_m",
)


Values = dict[str, Sequence[Any]]  # by column: for each record a value, or a list of them. None is missing.


def values_of(table: Table, block: Sequence[Exported]) -> Values:
    heads = list(map(Heads(table.head, AS_THEY_ARE).of, block))
    values: Values = {column.name: [head[place] for head in heads] for place, column in enumerate(table.head)}
    return values | {column.name: [column.value(one) or () for one in block] for column in table.points}


def extend_axis(table: Table, axis: set[float], values: Values) -> None:
    if table.points:
        name = table.points[0].name
        axis.update(*values[name])
        if len(axis) > MAX_AXIS_LENGTH:
            raise AureoleError(f"over {MAX_AXIS_LENGTH:,} values of {name} make no common grid; use CSV or Parquet")


def as_arrays(
    table: Table, values: Values, axis: Sequence[float], as_array: Callable[[Column, Sequence[Any]], np.ndarray]
) -> dict[str, np.ndarray]:
    """Each column but the axis: by record, or by record and `axis`."""
    arrays = {column.name: as_array(column, values[column.name]) for column in table.head}
    if table.points:
        ranks = _ranks(values[table.points[0].name], axis)
        for column in table.points[1:]:
            lists = values[column.name]
            lengths = np.array([len(one) for one in lists], dtype=np.intp)[:, None]
            starts = np.cumsum(lengths, axis=0) - lengths
            in_a_row = as_array(column, [*chain.from_iterable(lists), None])
            arrays[column.name] = in_a_row[np.where(ranks < lengths, starts + ranks, -1)]
    return arrays


def _ranks(points: Sequence[Sequence[float]], axis: Sequence[float]) -> np.ndarray:
    """By record and `axis`: the point's place in the record's own list, or a place beyond any list."""
    places = {point: place for place, point in enumerate(axis)}
    ranks = [[_NOWHERE] * len(axis) for _ in points]
    for line, own in zip(ranks, points, strict=True):
        for rank in reversed(range(len(own))):  # of two detectors at one wavelength, the first holds
            line[places[own[rank]]] = rank
    return np.array(ranks, dtype=np.intp).reshape(len(points), len(axis))
