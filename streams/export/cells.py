"""A record's values as the cells of a row."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from streams.export.columns import Column, Type
from streams.export.records import Exported

Write = Callable[[Any], object]


class Cells(NamedTuple):
    """How a format holds values. Those of a type that it does not name stay as they are."""

    writers: Mapping[Type, Write]
    missing: object

    def along(self, column: Column, values: Sequence[object]) -> Sequence[object]:
        write = self.writers.get(column.type)
        return [self.missing if value is None else write(value) for value in values] if write else values


AS_THEY_ARE = Cells({}, None)


# A column's place, its `from_field` and its writer. A plain tuple unpacks faster than a named one.
_Cell = tuple[int, Write | None, Write | None]


class Heads:
    """Fills the columns that have one value a record.

    Most belong to other kinds, or to a field that is None, and a record does not visit those.
    """

    def __init__(self, columns: Sequence[Column], cells: Cells) -> None:
        self._columns, self._cells = columns, cells
        self._by_type: dict[type, list[tuple[str, list[_Cell]]]] = {}
        self._derived = [(place, one.derive, self._writer(one)) for place, one in enumerate(columns) if one.derive]

    def of(self, one: Exported) -> list[object]:
        record, head = one.record, [self._cells.missing] * len(self._columns)
        for field, cells in self._by_type.get(type(record)) or self._fields_of(record):
            if (whole := getattr(record, field)) is not None:
                for place, read, write in cells:
                    if (value := read(whole) if read else whole) is not None:
                        head[place] = write(value) if write else value
        for place, derive, write in self._derived:
            if (value := derive(one)) is not None:
                head[place] = write(value) if write else value
        return head

    def _fields_of(self, record: object) -> list[tuple[str, list[_Cell]]]:
        found = defaultdict(list)
        for place, column in enumerate(self._columns):
            if not column.derive and hasattr(record, column.path[0]):
                found[column.path[0]].append((place, column.from_field, self._writer(column)))
        fields = self._by_type[type(record)] = list(found.items())
        return fields

    def _writer(self, column: Column) -> Write | None:
        return self._cells.writers.get(column.type)
