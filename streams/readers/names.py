"""What a file's name tells. Its content decides how it is read."""

import os
import re
from collections.abc import Callable

from streams.codec import as_text

_DATA_ENDING = r"\.(?:jsonl|ndjson|alm|ppl|(?:tot_)?lev\d\d)"
_DATA_NAME = re.compile(_DATA_ENDING + r"(?:\.gz)?$", re.IGNORECASE)
_TOTAL_DEPTH = re.compile(r"(?<=\.)tot_(?=lev\d\d(?:\.gz)?$)", re.IGNORECASE)
_ENDINGS = re.compile(rf"(?:{_DATA_ENDING}|\.(?:csv|tsv|txt|dat|html?|gz|zip)| \(\d+\)){{1,4}}$", re.IGNORECASE)
_DATE_RANGE = re.compile(r"^\d{6,8}_\d{6,8}_")
STDIN_NAME = "<stdin>"


def display_name(path: os.PathLike[str] | str) -> str:
    return as_text(os.fsencode(path))


def is_hidden(name: str) -> bool:
    return name == "__MACOSX" or (name.startswith((".", "~$")) and name not in (".", ".."))


def is_twin(name: str, exists: Callable[[str], bool]) -> bool:
    """A `.tot_lev20` file repeats the measurements of the `.lev20` file beside it."""
    other, changed = _TOTAL_DEPTH.subn("", name)
    return bool(changed) and (exists(other) or exists(other.removesuffix(".gz")) or exists(other + ".gz"))


def promises_data(name: str) -> bool:
    return _DATA_NAME.search(name) is not None


def site_in(name: str) -> str:
    """AERONET names a download `<from>_<to>_<site>.<product>`. Any other file stands for a site of its own name."""
    if name == STDIN_NAME or name.startswith("/dev/"):
        return "unknown"
    return _DATE_RANGE.sub("", _ENDINGS.sub("", name.rpartition("/")[2])) or "unknown"
