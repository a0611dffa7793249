"""A row's cells, and the numbers in them as spreadsheets write them."""

import csv
import math
import re
from collections.abc import Sequence
from functools import lru_cache

import msgspec

from streams.errors import BadInput

_MISSING_WORDS = {"", "n/a", "na", "#n/a", "nan", "null", "none"}
_NO_VALUE, _NO_READING = -999.0, -100.0  # AERONET's. People also write -9999 and the like
_NO_SIGNAL = -1.0  # noise can take a radiance or a count below zero, but not so far
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?|[-+]?inf(?:inity)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([,. '’\xa0\u202f])\d{3})(?:\1\d{3})*+(?:(?!\1)([.,])\d*+)?")
_DECIMAL_POINT = re.compile(r"-?\d++\.\d++")
_BEGINS_WITH_DATE = re.compile(r'[ "]{0,3}\d{1,4}[:/.-]\w{1,3}[:/.-]\d{1,4}[ "]{0,3}[,;\t|][ "]{0,3}\d')
DOWNLOADED_DATE = re.compile(r"(?:^|[,;\t])\d\d:\d\d:\d{4}")
_DATE_THEN_TIME = re.compile(r"\d[:/.-]\w{1,3}[:/.-]\d{1,4}(?:\b|T).{0,40}?\d:\d\d")
_NUMERIC_CELL = re.compile(r"[,;\t|][ \"]{0,3}-?\d")
_read_json_numbers = msgspec.json.Decoder(list[float | None]).decode


class CellError(Exception):
    """A row that cannot be used, and the column at fault."""

    def __init__(self, problem: str, column: str | None = None) -> None:
        super().__init__(problem)
        self.column = column

    def at(self, origin: str) -> BadInput:
        return BadInput(origin, str(self), self.column and self.column[:60])


def split_cells(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        is_padded = " " in text or "\t" in text or not text.isascii()
        return [cell.strip() for cell in text.split(delimiter)] if is_padded else text.split(delimiter)
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise CellError(f"its quotes cannot be read: {error}") from None


def delimiters(text: str) -> list[str]:
    """The marks that may separate a line's cells, the likeliest first. A comma may also be a decimal one."""
    return sorted(";\t|,", key=lambda mark: (text.count(mark) < 3, mark == ",", -text.count(mark)))


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that spreadsheets and trailing commas leave at the end."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """A column's name without letter case or punctuation."""
    return re.sub(r"[^a-z0-9]", "", name.lower().replace("µ", "u").replace("μ", "u"))


def whole_name(cell: str) -> str:
    """An instrument's number as it was before a spreadsheet made 828.0 of it."""
    return re.sub(r"(?<=\d)[.,]0*$", "", cell[:1000])


def looks_like_measurement(text: str) -> bool:
    """Whether a line has a date, a time and numbers, whatever the instrument."""
    has_time = _DATE_THEN_TIME.search(text, 0, 400) is not None
    return has_time and len(_NUMERIC_CELL.findall(text, 0, 2000)) >= 4


def looks_like_row(text: str) -> bool:
    """Whether a line is a measurement, even a damaged one, rather than a title."""
    if "long=" in text[:400].lower():
        return False
    if _BEGINS_WITH_DATE.match(text) or DOWNLOADED_DATE.search(text, 0, 400):
        return True
    return looks_like_measurement(text) or len(_NUMERIC_CELL.findall(text, 0, 2000)) >= 8


def plain_number(cell: str) -> float | None:
    """With a decimal point or comma; None for anything else."""
    cell = cell.replace(",", ".").replace("−", "-")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def decimals(text: str) -> int:
    """How many digits follow the decimal point of the number that ends a cell or a line."""
    _, point, digits = text.strip().rpartition(".")
    return len(digits) if point and digits.isdigit() else 0


def row_under(names: Sequence[str], text: str, delimiter: str) -> "Row":
    """Raises `CellError` unless the row has a cell for each name."""
    cells = split_cells(text, delimiter)
    if len(cells) < len(names) or any(cells[len(names) :]):
        problem = f"the row has {len(cells)} cells, but the header has {len(names)}"
        if delimiter == "," and len(cells) > 1.3 * len(names) and "." not in text:
            problem += "; decimal commas need semicolons, tabs or quotes around the cells"
        raise CellError(problem)
    return Row(names, cells)


def _as_downloaded(cells: Sequence[str]) -> list[float | None] | None:
    """None unless each cell is a number or a gap as AERONET writes them. That is JSON, which parses in one call."""
    listed = f"[{','.join(cells)}]".replace("N/A", "null").replace("-999.,", "null,").replace("-999.]", "null]")
    try:
        values = _read_json_numbers(listed)
    except ValueError:
        return None
    has_decimal_commas = len(values) != len(cells)
    return None if has_decimal_commas else values


class Row:
    def __init__(self, names: Sequence[str], cells: list[str]) -> None:
        self.names, self.cells = names, cells

    def text(self, column: int | None) -> str:
        cell = "" if column is None else self.cells[column]
        return "" if cell.lower() in _MISSING_WORDS else cell

    def coordinate(self, column: int | None) -> float | None:
        """A longitude of −100° is no missing value."""
        return self.number(column, no_reading=_NO_VALUE)

    def number(self, column: int | None, no_reading: float = _NO_READING) -> float | None:
        if column is None:
            return None
        cell = self.cells[column]
        try:
            value = float(cell) if "_" not in cell else self._spelled(column)
        except ValueError:
            value = self._spelled(column)
        return value if _NO_VALUE < value < math.inf and value != no_reading else None

    def signals(self, columns: Sequence[int]) -> list[float | None]:
        """Radiances or counts, which are read in one call where all are plainly written."""
        values = _as_downloaded([self.cells[column] for column in columns]) or map(self.number, columns)
        return [value if value is not None and value > _NO_SIGNAL else None for value in values]

    def required(self, column: int) -> float:
        value = self.number(column)
        if value is None:
            raise CellError("missing", self.names[column])
        return value

    def _spelled(self, column: int) -> float:
        cell = self.cells[column].replace("−", "-")
        if cell.lower() in _MISSING_WORDS:
            return math.nan
        grouped = None if _DECIMAL_POINT.fullmatch(cell) else _GROUPED.fullmatch(cell)
        if grouped and (grouped[2] or grouped[1] != ","):
            cell = cell.replace(grouped[1], "")
        elif grouped and any(map(_DECIMAL_POINT.fullmatch, self.cells)):
            raise CellError(f"{cell!r} may hold a decimal comma or a thousands separator", self.names[column])
        value = plain_number(cell)
        if value is None:
            raise CellError(f"{cell[:40]!r} is not a number", self.names[column])
        return value
