"""A table as CSV."""

import csv
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, TextIO

from streams.export.columns import iso
from streams.export.records import Exported
from streams.export.tables import Table

_FORMULA_STARTS = ("=", "+", "-", "@")


@lru_cache(maxsize=1024)  # most texts repeat from row to row
def _inert(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


def write_csv(table: Table, records: Iterable[Exported], file: TextIO) -> None:
    formats: dict[str, Callable[[Any], str]] = {"time": iso, "text": _inert}
    formatted = [(k, formats[column.type]) for k, column in enumerate(table.row_columns) if column.type in formats]
    writer = csv.writer(file)
    writer.writerow(column.name for column in table.row_columns)
    for block in table.blocks(records):
        for row in map(list, table.rows(block)):
            for k, as_text in formatted:
                row[k] = row[k] and as_text(row[k])
            writer.writerow(row)
