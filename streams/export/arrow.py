"""A table in Arrow, for Parquet and pandas."""

import json
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa

from streams.export.columns import Column
from streams.export.meanings import attributes
from streams.export.records import Exported
from streams.export.tables import Table

_ARROW_TYPES = {
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
    "time": pa.timestamp("us", tz="UTC"),
    "text": pa.string(),
    "flag": pa.string(),
}


def units_of(columns: Iterable[Column]) -> dict[str, str]:
    return {column.name: units for column in columns if (units := attributes(column).get("units"))}


def arrow_schema(table: Table) -> pa.Schema:
    fields = [pa.field(one.name, _ARROW_TYPES[one.type], metadata=attributes(one)) for one in table.row_columns]
    # pandas shows this key as `DataFrame.attrs`.
    return pa.schema(fields, {"title": table.title, "PANDAS_ATTRS": json.dumps({"units": units_of(table.row_columns)})})


def arrow_block(table: Table, block: Iterable[Exported], schema: pa.Schema) -> pa.Table:
    columns = list(zip(*table.rows(block), strict=True))
    if not columns:
        return schema.empty_table()
    return pa.table([_array(values, field.type) for values, field in zip(columns, schema, strict=True)], schema=schema)


def _array(values: Sequence[object], kind: pa.DataType) -> pa.Array:
    is_empty = values[0] is None and values.count(None) == len(values)  # as are the columns of absent kinds
    return pa.nulls(len(values), kind) if is_empty else pa.array(values, kind)


def write_parquet(table: Table, records: Iterable[Exported], path: Path) -> None:
    from pyarrow.parquet import ParquetWriter

    schema = arrow_schema(table)
    with (
        path.open("wb") as file,
        ParquetWriter(file, schema, compression="zstd") as writer,
        ThreadPoolExecutor(1) as beside,  # Arrow compresses one block while the next is made
    ):
        writing: Future[None] | None = None
        for block in table.blocks(records):
            made = arrow_block(table, block, schema)
            if writing:
                writing.result()
            writing = beside.submit(writer.write_table, made)
        if writing:
            writing.result()
