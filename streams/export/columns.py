"""Columns derived from the results' types, so that a new field is exported without a line here."""

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Any, Literal

from msgspec import inspect

from processors.results import NotEvaluated, Reason
from streams.codec import encode
from streams.export.records import Exported

Type = Literal["number", "integer", "boolean", "time", "text", "flag"]

_code = attrgetter("code")

_SCALARS: dict[type[inspect.Type], Type] = {
    inspect.FloatType: "number",
    inspect.IntType: "integer",
    inspect.BoolType: "boolean",
    inspect.DateTimeType: "time",
    inspect.StrType: "text",
}


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    path: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()  # all the values that a flag can take
    convert: Callable[[Any], object] | None = None
    derive: Callable[[Exported], object] | None = None  # for a column that is no field of the record

    @cached_property
    def from_field(self) -> Callable[[Any], object] | None:
        """Takes the value of the record's own field to the column's. None where it stands as it is."""
        return self.convert if len(self.path) == 1 else replace(self, path=self.path[1:]).of

    def value(self, one: Exported) -> Any:
        return self.derive(one) if self.derive else self.of(one.record)

    def of(self, record: object) -> Any:
        """None where the record is of a kind without this field."""
        for field in self.path:
            record = getattr(record, field, None)
        return self.convert(record) if self.convert and record is not None else record


def iso(moment: datetime) -> str:
    return _json(moment).strip('"')


def columns_of(structs: Iterable[type], without: Container[str] = ()) -> list[Column]:
    """The fields of all the types. Nested ones are flattened, as in `retrieval_ssa`; lists become text."""
    found: dict[str, Column] = {}
    for struct in structs:
        for column in _flattened(inspect.type_info(struct), (), without):
            found.setdefault(column.name, column)
    return list(found.values())


def _bare(info: inspect.Type) -> inspect.Type:
    if isinstance(info, inspect.UnionType):
        options = [option for option in info.types if not isinstance(option, inspect.NoneType)]
        return _bare(options[0]) if len(options) == 1 else info
    return _bare(info.type) if isinstance(info, inspect.Metadata) else info


def _flattened(info: inspect.Type, path: tuple[str, ...], without: Container[str]) -> Iterator[Column]:
    info, name = _bare(info), "_".join(path)
    item = getattr(getattr(info, "item_type", None), "cls", None)
    if name in without:
        return
    if isinstance(info, inspect.StructType):
        for field in info.fields:
            yield from _flattened(field.type, (*path, field.name), without)
    elif isinstance(info, inspect.LiteralType):
        are_texts = all(isinstance(value, str) for value in info.values)
        yield Column(name, "flag", path, tuple(map(str, info.values)), None if are_texts else str)
    elif type(info) in _SCALARS:
        yield Column(name, _SCALARS[type(info)], path)
    elif item is Reason:
        yield Column(name, "text", path, convert=lambda reasons: " ".join(map(_code, reasons)))
        yield Column(f"{name}_json", "text", path, convert=_json)
    elif item is NotEvaluated:
        yield Column(name, "text", path, convert=lambda checks: " ".join(map(_as_text, checks)))
    else:
        yield Column(name, "text", path, convert=_json)


@lru_cache(maxsize=1024)
def _as_text(gap: NotEvaluated) -> str:
    return f"{gap.check}:{gap.code}"


def _json(value: object) -> str:
    return encode(value).decode()
