"""Reads the settings: defaults, then the TOML file, then the environment, then the flags."""

import difflib
import math
import os
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

import msgspec
from msgspec.structs import replace

from processors.register import Register
from processors.rules import RuleBook, Rules
from processors.section import Section
from streams.errors import SettingsError
from streams.register_files import with_tables
from streams.settings import Settings
from streams.text import as_text

Table = dict[str, Any]
S = TypeVar("S", bound=Section)

# These hold secrets or differ from host to host, so they may stay out of the file.
ENVIRONMENT = {
    "AUREOLE_DATABASE": ("store", "database"),
    "AUREOLE_BROKERS": ("kafka", "brokers"),
    "AUREOLE_KAFKA_PASSWORD": ("kafka", "sasl_password"),
    "AUREOLE_MAIL_PASSWORD": ("notices", "mail_password"),
}
SERVICES: dict[str, type[Section]] = {
    name: type(default) for name, default in msgspec.structs.asdict(Settings()).items() if isinstance(default, Section)
}
# Keys that an earlier version took, each with its upgrade step. They are also refused for a group or an instrument.
REMOVED = {
    "direct_sun.calibration": 'move each constant to the register, under [[register.instruments]] with name = "580" '
    "and calibrations = [{ wavelength_nm = 440, sun_counts = 11301, measured_on = 2008-07-06 }]",
    "direct_sun.langley.tracked_nm": "delete it, as the calibration history follows every channel",
    "health.max_calibration_difference": "delete it, as max_light_loss and max_channel_loss under "
    "[health.direct_sun] limit the calibration history",
    "health.direct_sun.max_channel_step": "delete it, as max_channel_loss holds for steps and drift alike",
}
PROFILES: dict[str, tuple[str, ...]] = {
    section.name: get_args(get_args(section.type.__annotations__["profile"])[0])
    for section in msgspec.structs.fields(Rules)
    if "profile" in section.type.__struct_fields__
}


def load_settings(path: str | os.PathLike[str] | None = None, **flags: Table) -> Settings:
    """Each keyword is a table that overrides the file's, as in `store={"database": "other.db"}`."""
    path = path or os.environ.get("AUREOLE_SETTINGS")
    source = str(path or "settings")
    file = Path(path).absolute() if path else None
    flags = {name: {k: v for k, v in table.items() if v is not None} for name, table in flags.items()}
    tables = _read(Path(path)) if path else {}
    if file:
        tables |= {name: _anchored(tables[name], file) for name in SERVICES if name in tables}
    for variable, (name, key) in ENVIRONMENT.items():
        if os.environ.get(variable):
            tables = _merged(tables, {name: {key: os.environ[variable]}})
    tables = _merged(tables, flags)
    _refuse_unknown(tables, [*Rules.__struct_fields__, *SERVICES, "groups", "instruments"], source, "")

    services = {name: _convert(tables.pop(name, {}), kind, source, f"{name}.") for name, kind in SERVICES.items()}
    forced = {name: table for name, table in flags.items() if name not in SERVICES and name != "register"}
    register = _convert(tables.pop("register", {}), Register, source, "register.")
    rules = _rule_book(tables, with_tables(register, file.parent if file else Path()), forced, source)
    return replace(Settings(rules, file=str(file) if file else None, forced=forced), **services)


def _anchored(value: Any, file: Path, key: str = "") -> Any:
    """A table whose paths count from the settings file, so that it means the same from any folder."""
    if isinstance(value, dict):
        return {inner: _anchored(one, file, inner) for inner, one in value.items()}
    if isinstance(value, list):
        return [_anchored(one, file, key) for one in value]
    names_a_file = (key == "database" or key.endswith("_file")) and isinstance(value, str)
    if not names_a_file or not value or "://" in value:
        return value
    path = file.parent / value
    if key == "database" and not path.exists() and Path(value).exists():  # or an empty one would take its place
        raise SettingsError(
            f"{file}: store.database: paths count from the settings file, and {path} does not exist; "
            f"if {Path(value).absolute()} is meant, write that"
        )
    return str(path)


def _rule_book(tables: Table, register: Register, forced: Table, source: str) -> RuleBook:
    """An instrument's rules are the network's, then its groups' in the file's order, then its own, then `forced`."""
    groups = _named_tables(tables, "groups", source)
    own = _named_tables(tables, "instruments", source)

    def rules(table: Table, prefix: str) -> Rules:
        if "register" in table:
            raise SettingsError(f"{source}: {prefix}register: the network has one register; write it as [register]")
        return replace(_convert(_merged(table, forced), Rules, source, prefix), register=register)

    network = rules(tables, "")
    inherited: dict[str, Table] = {}
    for name, table in groups.items():
        members = table.pop("instruments", None)
        if not isinstance(members, list) or not all(isinstance(member, str) for member in members):
            raise SettingsError(f'{source}: groups.{name}.instruments: list them as text, such as ["273", "580"]')
        rules(_merged(tables, table), f"groups.{name}.")  # so that a mistake is named where it stands
        for member in members:
            inherited[member] = _merged(inherited.get(member, tables), table)
    instruments = {
        name: rules(_merged(inherited.get(name, tables), own.get(name, {})), f"instruments.{name}.")
        for name in inherited | own
    }
    return RuleBook(network, instruments)


def _named_tables(tables: Table, key: str, source: str) -> dict[str, Table]:
    named = tables.pop(key, {})
    if not isinstance(named, dict) or not all(isinstance(table, dict) for table in named.values()):
        raise SettingsError(f'{source}: {key}: write each as a table, such as [{key}."273".health]')
    return named


def rule_flags(profile: str | None = None, retrieve: bool = False) -> dict[str, Table]:
    """What `--profile` and `--retrieve` stand for."""
    flags: dict[str, Table] = {"retrieval": {"enabled": True}} if retrieve else {}
    if profile is None:
        return flags
    chosen = {name: {"profile": profile} for name, profiles in PROFILES.items() if profile in profiles}
    if not chosen:
        names = dict.fromkeys(name for profiles in PROFILES.values() for name in profiles)
        raise SettingsError(f"no profile is called {profile!r}; choose from {', '.join(names)}")
    return flags | chosen


def _read(path: Path) -> Table:
    try:
        return tomllib.loads(as_text(path.read_bytes()))
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise SettingsError(f"{path}: not valid TOML: nested too deeply") from None


def _merged(base: Table, changes: Table) -> Table:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return merged


def _refuse_unknown(table: Table, known: list[str], source: str, prefix: str) -> None:
    for key in table.keys() - set(known):
        for removed, step in REMOVED.items():
            if f".{prefix}{key}".endswith(f".{removed}"):
                raise SettingsError(f"{source}: {prefix}{key}: this setting was removed; {step}")
        close = difflib.get_close_matches(key, known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
        raise SettingsError(f"{source}: {prefix}{key}: no such setting; {hint}")


def _check_keys(table: Table, kind: type[Section], source: str, prefix: str) -> None:
    fields = {field.name: field.type for field in msgspec.structs.fields(kind)}
    _refuse_unknown(table, list(fields), source, prefix)
    for key, value in table.items():
        if not _finite(value):
            raise SettingsError(f"{source}: {prefix}{key}: must be a finite number")
        inner = _section_in(fields[key])
        entries = (
            {f"{key}[{place}]": one for place, one in enumerate(value)} if isinstance(value, list) else {key: value}
        )
        for name, entry in entries.items():
            if inner and isinstance(entry, dict):
                _check_keys(entry, inner, source, f"{prefix}{name}.")


def _section_in(annotation: object) -> type[Section] | None:
    """The table that a setting holds, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _finite(value: object) -> bool:
    """Whether a value, or all in a list, is finite. `_check_keys` goes into tables itself."""
    if isinstance(value, list):
        return all(map(_finite, value))
    return not isinstance(value, float) or math.isfinite(value)


def _convert(table: Any, kind: type[S], source: str, prefix: str) -> S:
    if isinstance(table, dict):
        _check_keys(table, kind, source, prefix)
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem, *place = re.split(r" - at `\$\.?(.*)`$", str(error))
        key = (prefix + "".join(place)).rstrip(".")
        raise SettingsError(f"{source}: {key}: {problem}") from None
