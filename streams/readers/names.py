"""What a file's name tells. Its content decides how it is read."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from processors.messages import MAX_NAME_LENGTH
from streams.text import as_text

STDIN_NAME = "<stdin>"
UNKNOWN_SITE = "unknown"
REPEATS_ITS_TWIN = "it repeats the measurements of the .lev file beside it"

_TOTAL_DEPTH = re.compile(r"(?<=\.)tot_(?=lev\d\d(?:\.gz)?$)", re.IGNORECASE)
_ARCHIVE_ENDINGS = re.compile(r"(?:\.(?:zip|tar|tgz|gz|bz2|xz)){1,3}$", re.IGNORECASE)
# Such as /2014, /2014/01/05 or /2014-01.
_DATED_FOLDERS = re.compile(r"(?:/(?:19|20)\d\d(?:[-_]?\d\d){0,2}(?:/\d{1,3}){0,2}){1,3}$")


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


def site_by_folder(name: str) -> str:
    """The name of the folder or archive that holds a file. Folders that only divide it by date are passed over."""
    if is_pipe(name):
        return UNKNOWN_SITE
    folder = display_name(os.path.normpath(Path(name).absolute().parent))
    undated = _DATED_FOLDERS.sub("", folder) or folder
    return _ARCHIVE_ENDINGS.sub("", undated.rpartition("/")[2])[:MAX_NAME_LENGTH] or UNKNOWN_SITE
