"""A table's rows as CSV, as Parquet and as a DataFrame."""

import json
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import IO, TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from streams.export.columns import Sheet
from streams.export.meanings import TEXT, TIME, attributes

if TYPE_CHECKING:
    import pandas

_ROWS_IN_A_GROUP = 10_000
# Where a spreadsheet may begin a cell, whichever separator it splits at, and would run what follows.
_FORMULA_START = re.compile(r'^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?=[ "]*[-+=@])')
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def write_csv(sheet: Sheet, file: IO[bytes]) -> int:
    """Returns the number of rows, as all writers do."""
    file.write(",".join(sheet.schema.names).encode() + b"\r\n")
    by_type: dict[pa.DataType, Callable[[Any], str]] = {TEXT: _text_cell, TIME: _time_cell}
    writers = [by_type.get(field.type, str) for field in sheet.schema]
    return sum(write_lines(list(map(cells, block.columns, writers)), "\r\n", file) for block in sheet.blocks)


def cells(column: pa.ChunkedArray, write: Callable[[Any], str], missing: str = "") -> pa.Array:
    """Each distinct value is written once, since most repeat from row to row."""
    distinct = column.combine_chunks().dictionary_encode()
    return pa.array(map(write, distinct.dictionary.to_pylist()), TEXT).take(distinct.indices).fill_null(missing)


def write_lines(columns: Sequence[pa.Array | str], line_end: str, file: IO[bytes]) -> int:
    lines = pc.binary_join_element_wise(*columns, ",").to_pylist()
    file.write(line_end.join([*lines, ""]).encode())
    return len(lines)


def inert(text: str) -> str:
    return _FORMULA_START.sub("'", text)


def _text_cell(text: str) -> str:
    return '"{}"'.format(inert(text).replace('"', '""')) if _NEEDS_QUOTES.search(text) else inert(text)


def _time_cell(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


def write_parquet(sheet: Sheet, file: IO[bytes]) -> int:
    from pyarrow.parquet import ParquetWriter

    count = 0
    with_attrs = attributes(sheet.schema) | {"PANDAS_ATTRS": json.dumps(_attrs(sheet.schema))}
    schema = sheet.schema.with_metadata(with_attrs)
    texts = [field.name for field in schema if field.type == TEXT]  # measured numbers seldom repeat
    with ParquetWriter(file, schema, compression="zstd", use_dictionary=texts) as writer:
        for group in sheet.in_groups(_ROWS_IN_A_GROUP):
            writer.write_table(group)
            count += len(group)
    return count


def to_dataframe(sheet: Sheet) -> "pandas.DataFrame":
    frame: pandas.DataFrame = pa.concat_tables([sheet.schema.empty_table(), *sheet.blocks]).to_pandas()
    frame.attrs.update(_attrs(sheet.schema).items())
    return frame


def _attrs(schema: pa.Schema) -> dict[str, object]:
    units = {field.name: units for field in schema if (units := attributes(field).get("units"))}
    return {**attributes(schema), "units": units}
