"""Results in memory, for pandas and xarray."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from processors.health.model import Episode
from processors.results import Result
from streams.errors import SettingsError
from streams.export.arrow import arrow_block, arrow_schema, units_of
from streams.export.columns import Column
from streams.export.grids import COORDINATES, as_arrays, extend_axis, values_of
from streams.export.meanings import attributes
from streams.export.records import in_context_as_given
from streams.export.tables import TABLES, Table

if TYPE_CHECKING:
    import xarray as xr


def to_dataframe(
    results: Iterable[Result | Episode], table: str = "results", faults: Iterable[Episode] | None = None
) -> pd.DataFrame:
    """The rows that `aureole export` writes: by default one a result. `attrs["units"]` holds the units."""
    chosen = _table(table)
    schema = arrow_schema(chosen)
    blocks = [arrow_block(chosen, block, schema) for block in chosen.blocks(in_context_as_given(results, faults))]
    frame: pd.DataFrame = pa.concat_tables([schema.empty_table(), *blocks]).to_pandas()
    frame.attrs = {"units": units_of(chosen.row_columns)}
    return frame


def to_dataset(
    results: Iterable[Result | Episode], table: str = "radiances", faults: Iterable[Episode] | None = None
) -> "xr.Dataset":
    """By default the almucantars, by `scan` and `azimuth_deg`. What was not delivered is NaN."""
    import xarray as xr

    chosen = _table(table)
    records = [record for block in chosen.blocks(in_context_as_given(results, faults)) for record in block]
    points: set[float] = set()
    values = values_of(chosen, records)
    extend_axis(chosen, points, values)
    axis = sorted(points)
    arrays = as_arrays(chosen, values, axis, _array)
    variables: dict[str, Any] = {
        column.name: (chosen.dimension, arrays[column.name], _described(column)) for column in chosen.head
    }
    for column in chosen.points:
        along = chosen.points[0].name
        if column.name == along:
            variables[along] = (along, np.array(axis, dtype=np.float64), _described(column))
        else:
            variables[column.name] = ((chosen.dimension, along), arrays[column.name], _described(column))
    dataset = xr.Dataset(variables, attrs={"title": chosen.title})
    return dataset.set_coords([name for name in COORDINATES if name in variables])


def _table(name: str) -> Table:
    if name not in TABLES:
        raise SettingsError(f"there is no table {name!r}: choose from {', '.join(TABLES)}")
    return TABLES[name]


def _described(column: Column) -> dict[str, str]:
    """Flags stay words here, so they need no key."""
    return {name: text for name, text in attributes(column).items() if name != "flag_meanings"}


def _array(column: Column, values: Sequence[Any]) -> np.ndarray:
    if column.type == "time":
        return np.array([one and one.replace(tzinfo=None) for one in values], dtype="datetime64[us]")
    if column.type in ("text", "flag"):
        texts = np.array(values, dtype=object)
        return np.where(texts.astype(bool), texts, "")
    return np.array(values, dtype=bool if column.type == "boolean" and None not in values else np.float64)
