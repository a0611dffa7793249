"""What was refused, and why. A letter is cleared when its file is read again or is gone, or its record is repaired."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, select, update

from streams.errors import BadInput
from streams.readers.names import STDIN_NAME, display_name
from streams.store.database import Store, in_parts, upsert
from streams.store.records import digest, storable, to_us
from streams.store.tables import dead_letters

_AFTER_A_PATH = re.compile(r"[:/@ ]|$")  # a line, an offset or an archive's member follows
_LINE = re.compile(r":\d+$")
_NUMBER = re.compile(r"\d+")
_SORTED_DIGITS = 20

_c = dead_letters.c


def save(
    connection: Connection, refused: Sequence[BadInput], now: datetime, editions: Mapping[str, str] | None = None
) -> int:
    """Returns how many refusals are new. `editions` tells, by origin, which life of a topic a record came from."""
    made = (as_row(bad, to_us(now), (editions or {}).get(bad.origin, "")) for bad in refused)
    rows = {row["digest"]: row for row in made}
    new = len(rows)
    for part in in_parts(list(rows)):
        for known in connection.execute(select(_c.digest, _c.edition, _c.refused_us).where(_c.digest.in_(part))):
            if known.edition == rows[known.digest]["edition"]:
                rows[known.digest]["refused_us"] = known.refused_us
                new -= 1
    upsert(connection, dead_letters, [rows[key] for key in sorted(rows)])
    return new


def as_row(bad: BadInput, refused_us: int, edition: str = "") -> dict[str, Any]:
    """Any path to one file gives the same `digest`."""
    source, place = _LINE.sub("", bad.origin), bad.origin
    if file := _file_in(bad.origin):
        source = _real_name(file)
        place = source + bad.origin.removeprefix(file)
        edition = _edition_of(file)
    elif source.startswith(STDIN_NAME):
        edition = str(refused_us)
    origin, field, problem = storable(bad.origin), bad.field and storable(bad.field), storable(bad.problem)
    return {
        "digest": digest(str((storable(place), field, problem))),
        "refused_us": refused_us,
        "origin": origin,
        "field": field,
        "problem": problem,
        "source": _source_key(source),
        "edition": edition,
        "sort_key": _NUMBER.sub(lambda number: number[0].zfill(_SORTED_DIGITS), origin).encode(),
        "cleared": False,
    }


def clear_files(store: Store, paths: Iterable[Path]) -> None:
    """Clear the letters of files that are gone, or are about to be read from their beginning."""
    _clear(store, (name for path in paths for name in (display_name(path), _real_name(path))))


def clear(store: Store, origins: Iterable[str]) -> None:
    """Clear the letters of a topic's records."""
    _clear(store, origins)


def _clear(store: Store, sources: Iterable[str]) -> None:
    for part in in_parts(list({_source_key(source) for source in sources})):
        open_letters = (_c.source.in_(part), ~_c.cleared)
        with store.reading() as connection:
            if connection.scalar(select(_c.digest).where(*open_letters).limit(1)) is None:
                continue
        with store.writing() as connection:
            connection.execute(update(dead_letters).where(*open_letters).values(cleared=True))


def _file_in(origin: str) -> str | None:
    """The longest beginning of an origin that names an existing file."""
    beginnings = [origin[: match.start()] for match in _AFTER_A_PATH.finditer(origin)]
    return next(filter(os.path.isfile, reversed(beginnings)), None)


def _real_name(path: Path | str) -> str:
    return display_name(os.path.realpath(path))


def _edition_of(file: str) -> str:
    try:
        status = Path(file).stat()
    except OSError:
        return ""
    return f"{status.st_size}/{status.st_mtime_ns}"


def _source_key(source: str) -> int:
    return digest(storable(source))
