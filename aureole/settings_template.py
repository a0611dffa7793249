"""Writes settings back as TOML, each under its meaning. Defaults are commented out."""

import re
import textwrap
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, Literal, get_args, get_origin

import msgspec
import tomlkit

from aureole.settings import SERVICES
from processors.rules import Rules
from processors.section import Section
from streams.settings import Settings

_WIDTH = 100


def as_toml(settings: Settings, instrument: str | None = None) -> str:
    rules = settings.rules.of(instrument) if instrument else settings.rules.network
    sections = [(name, getattr(rules, name), getattr(Rules(), name)) for name in rules.__struct_fields__]
    sections += [(name, getattr(settings, name), getattr(Settings(), name)) for name in SERVICES]
    return "\n".join(line for section in sections for line in _table(*section)).strip() + "\n"


def _table(name: str, chosen: Section, default: Section) -> Iterator[str]:
    yield f"\n[{name}]"
    fields = msgspec.structs.fields(chosen)
    inner = [field.name for field in fields if isinstance(getattr(chosen, field.name), Section)]
    for field in fields:
        if field.name not in inner:
            yield from _comment(field.type)
            yield _assignment(field.name, getattr(chosen, field.name), getattr(default, field.name))
    for key in inner:
        yield from _table(f"{name}.{key}", getattr(chosen, key), getattr(default, key))


def _comment(annotation: object, name: str = "", depth: int = 0) -> Iterator[str]:
    kind, *notes = get_args(annotation)
    text = " ".join(note.description for note in notes if note.description)
    if get_origin(kind) is Literal:
        text += f" One of: {', '.join(map(str, get_args(kind)))}."
    indent = "## " + "  " * depth
    yield from textwrap.wrap(name + text, _WIDTH, initial_indent=indent, subsequent_indent=indent)
    for entry in get_args(kind):
        if isinstance(entry, type) and issubclass(entry, Section):  # a list of tables
            for field in msgspec.structs.fields(entry):
                yield from _comment(field.type, f"{field.name}: ", depth + 1)


def _assignment(key: str, value: object, default: object) -> str:
    if value is None:
        return f"## {key} is not set."
    if "password" in key or (key == "database" and re.search(r"://[^/]*:[^/]*@|password=", str(value))):
        return f"## {key} is set, and holds a password."
    holder = tomlkit.array()  # in it, tables stay on one line
    holder.append(_without_unset(msgspec.to_builtins(value, builtin_types=(date, datetime))))
    return f"{'# ' * (value == default)}{key} = {holder.item(0).as_string()}"


def _without_unset(value: Any) -> Any:
    """TOML has no null."""
    if isinstance(value, dict):
        return {key: _without_unset(one) for key, one in value.items() if one is not None}
    return [_without_unset(one) for one in value] if isinstance(value, list | tuple) else value
