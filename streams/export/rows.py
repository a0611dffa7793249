"""A table row by row: CSV, Parquet, and Arrow for pandas."""

import csv
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TextIO

import pyarrow as pa

from streams.export.columns import Column, iso
from streams.export.meanings import attributes
from streams.export.tables import Table

_FORMULA_STARTS = ("=", "+", "-", "@")
_ARROW_TYPES = {
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
    "time": pa.timestamp("us", tz="UTC"),
    "text": pa.string(),
    "flag": pa.string(),
}


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


def write_csv(table: Table, records: Iterable[object], file: TextIO) -> None:
    formats: dict[str, Callable[[Any], str]] = {"time": iso, "text": _inert}
    formatted = [(k, formats[column.type]) for k, column in enumerate(table.row_columns) if column.type in formats]
    writer = csv.writer(file)
    writer.writerow(column.name for column in table.row_columns)
    for block in table.blocks(records):
        for row in map(list, table.rows(block)):
            for k, as_text in formatted:
                row[k] = row[k] and as_text(row[k])
            writer.writerow(row)


def units_of(columns: Iterable[Column]) -> dict[str, str]:
    return {column.name: units for column in columns if (units := attributes(column).get("units"))}


def arrow_schema(table: Table) -> pa.Schema:
    fields = [pa.field(one.name, _ARROW_TYPES[one.type], metadata=attributes(one)) for one in table.row_columns]
    # pandas shows this key as `DataFrame.attrs`.
    return pa.schema(fields, {"title": table.title, "PANDAS_ATTRS": json.dumps({"units": units_of(table.row_columns)})})


def arrow_block(table: Table, block: Iterable[object], schema: pa.Schema) -> pa.Table:
    columns = list(zip(*table.rows(block), strict=True))
    if not columns:
        return schema.empty_table()
    return pa.table(
        [pa.array(values, field.type) for values, field in zip(columns, schema, strict=True)], schema=schema
    )


def write_parquet(table: Table, records: Iterable[object], path: Path) -> None:
    from pyarrow.parquet import ParquetWriter

    schema = arrow_schema(table)
    with path.open("wb") as file, ParquetWriter(file, schema, compression="zstd") as writer:
        for block in table.blocks(records):
            writer.write_table(arrow_block(table, block, schema))
