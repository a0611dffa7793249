"""A table as arrays, by record and by angle or wavelength: for netCDF and xarray."""

from collections.abc import Iterable, Sequence
from typing import Any

from streams.errors import AureoleError
from streams.export.records import Exported
from streams.export.tables import Table

MAX_AXIS_LENGTH = 1_000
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


def extend_axis(table: Table, axis: set[float], block: Iterable[Exported]) -> None:
    for record in block if table.points else ():
        axis.update(table.points[0].value(record) or ())
    if len(axis) > MAX_AXIS_LENGTH:
        name = table.points[0].name
        raise AureoleError(f"over {MAX_AXIS_LENGTH:,} values of {name} make no common grid; use CSV or Parquet")


def grid_values(table: Table, block: Sequence[Exported], axis: Sequence[float]) -> dict[str, list[Any]]:
    """Each column but the axis: a value for each record, or a list along `axis`. None is missing."""
    values = {column.name: [column.value(record) for record in block] for column in table.head}
    places = {point: place for place, point in enumerate(axis)}
    for column in table.points[1:]:
        values[column.name] = [[None] * len(axis) for _ in block]
        for line, record in zip(values[column.name], block, strict=True):
            pairs = zip(table.points[0].value(record) or (), column.value(record) or (), strict=False)
            for point, value in reversed(list(pairs)):  # of two detectors at one wavelength, the first holds
                line[places[point]] = value
    return values
