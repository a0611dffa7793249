"""What a file's name tells. Its content decides how it is read."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from streams.text import as_text

STDIN_NAME = "<stdin>"
UNKNOWN_SITE = "unknown"
SAVE_AS_CSV = "save the table as CSV"
REPEATS_ITS_TWIN = "it repeats the measurements of the .lev file beside it"

_TOTAL_DEPTH = re.compile(r"(?<=\.)tot_(?=lev\d\d(?:\.gz)?$)", re.IGNORECASE)


def display_name(path: os.PathLike[str] | str) -> str:
    return as_text(os.fsencode(path))


def is_hidden(name: str) -> bool:
    return name == "__MACOSX" or (name.startswith((".", "~$")) and name not in (".", ".."))


def is_pipe(name: str) -> bool:
    return name == STDIN_NAME or name.startswith("/dev/")


def holds_totals(name: str) -> bool:
    return _TOTAL_DEPTH.search(name) is not None


def is_twin(name: str, exists: Callable[[str], bool]) -> bool:
    """A `.tot_lev20` file repeats the measurements of the `.lev20` file beside it."""
    other, changed = _TOTAL_DEPTH.subn("", name)
    return bool(changed) and (exists(other) or exists(other.removesuffix(".gz")) or exists(other + ".gz"))


def folder_of(name: str) -> str:
    return name if is_pipe(name) else str(Path(name).parent)
