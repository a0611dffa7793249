"""Columns derived from the records' types, so that a new field is exported without a line here."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from importlib.metadata import version
from itertools import repeat
from typing import Any, Literal, NamedTuple

import pyarrow as pa
from msgspec import inspect

from processors.results import NotEvaluated, Reason
from streams.codec import encode
from streams.export.meanings import BOOLEAN, INTEGER, NUMBER, TEXT, TIME, described
from streams.export.records import Block, Source

Part = Literal["records", "points"]
Convert = Callable[[Any], str]

_SCALARS = {
    inspect.FloatType: NUMBER,
    inspect.IntType: INTEGER,
    inspect.BoolType: BOOLEAN,
    inspect.DateTimeType: TIME,
    inspect.StrType: TEXT,
}


class Column(NamedTuple):
    field: pa.Field
    read: Callable[[Block], Sequence[object]]  # a value for each record, or for each point

    @property
    def name(self) -> str:
        return str(self.field.name)

    def array(self, block: Block) -> pa.Array:
        return pa.array(self.read(block), self.field.type)


class Sheet(NamedTuple):
    """A table on its way to a file. All its blocks have the schema."""

    schema: pa.Schema
    blocks: Iterable[pa.Table]

    def in_groups(self, least_rows: int) -> Iterator[pa.Table]:
        """The blocks joined into larger ones. Only the last may be smaller."""
        waiting: list[pa.Table] = []
        for block in self.blocks:
            waiting.append(block)
            if sum(map(len, waiting)) >= least_rows:
                yield pa.concat_tables(waiting)
                waiting = []
        if waiting:
            yield pa.concat_tables(waiting)


def schema_of(fields: Iterable[pa.Field], title: str, source: Source) -> pa.Schema:
    about = {"title": title, "source": f"Aureole {version('aureole')}"}
    return pa.schema(fields, about | ({"comment": source.caveat} if source.caveat else {}))


def columns_of(structs: Iterable[type], without: Container[str] = (), part: Part = "records") -> dict[str, Column]:
    """The fields of all the types. Nested ones are flattened, as in `retrieval_ssa`; lists become text."""
    found: dict[str, Column] = {}
    for struct in structs:
        for field, path, convert in _flattened(inspect.type_info(struct), (), without):
            found.setdefault(field.name, Column(field, _reader(part, path, convert)))
    return found


def _reader(part: Part, path: Sequence[str], convert: Convert | None) -> Callable[[Block], Sequence[object]]:
    def read(block: Block) -> Sequence[object]:
        """None where the record is of a kind without this field."""
        values: Sequence[object] = getattr(block, part)
        for name in path:
            values = list(map(getattr, values, repeat(name), repeat(None)))
        return [None if value is None else convert(value) for value in values] if convert else values

    return read


def _bare(info: inspect.Type) -> inspect.Type:
    if isinstance(info, inspect.UnionType):
        options = [option for option in info.types if not isinstance(option, inspect.NoneType)]
        return _bare(options[0]) if len(options) == 1 else info
    return _bare(info.type) if isinstance(info, inspect.Metadata) else info


def _flattened(
    info: inspect.Type, path: tuple[str, ...], without: Container[str]
) -> Iterator[tuple[pa.Field, tuple[str, ...], Convert | None]]:
    info, name = _bare(info), "_".join(path)
    item = getattr(getattr(info, "item_type", None), "cls", None)
    if name in without:
        return
    if isinstance(info, inspect.StructType):
        for field in info.fields:
            yield from _flattened(field.type, (*path, field.name), without)
    elif isinstance(info, inspect.LiteralType):
        are_texts = all(isinstance(value, str) for value in info.values)
        yield described(name, TEXT, list(map(str, info.values))), path, None if are_texts else str
    elif type(info) in _SCALARS:
        yield described(name, _SCALARS[type(info)]), path, None
    elif item is Reason:
        yield described(name, TEXT), path, lambda reasons: " ".join([reason.code for reason in reasons])
        yield described(f"{name}_json", TEXT), path, _json
    elif item is NotEvaluated:
        yield described(name, TEXT), path, lambda gaps: " ".join([f"{gap.check}:{gap.code}" for gap in gaps])
    else:
        yield described(name, TEXT), path, _json


def _json(value: object) -> str:
    return "[]" if value == () else encode(value).decode()
