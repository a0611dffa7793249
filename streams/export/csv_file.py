"""A table as CSV."""

import csv
from collections.abc import Iterable
from functools import lru_cache
from io import StringIO
from typing import TextIO

from streams.export.cells import Cells
from streams.export.columns import iso
from streams.export.records import Exported
from streams.export.tables import Table

_FORMULA_STARTS = ("=", "+", "-", "@")
_LINE_END = csv.excel.lineterminator


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text


@lru_cache(maxsize=1024)  # most texts repeat from row to row
def _text_cell(text: str) -> str:
    if not text:
        return ""
    line = StringIO()
    csv.writer(line).writerow([_inert(text)])
    return line.getvalue().removesuffix(_LINE_END)


# Each cell is written once, though a record's head repeats on all its rows. `csv` would go through it on each.
_CELLS = Cells({"text": _text_cell, "flag": _text_cell, "time": iso, "number": str, "integer": str, "boolean": str}, "")


def write_csv(table: Table, records: Iterable[Exported], file: TextIO) -> None:
    csv.writer(file).writerow(column.name for column in table.row_columns)
    for block in table.blocks(records):
        file.writelines(",".join(row) + _LINE_END for row in table.rows(block, _CELLS))
