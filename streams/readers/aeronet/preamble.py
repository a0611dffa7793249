"""The lines above the header: where they begin, and the level and the investigators that they state."""

import re
from collections.abc import Sequence

_VERSION_3_BANNER = re.compile(r"\W*+AERONET (?:Version|Data Download)", re.IGNORECASE)
_LOCATION_LINE = re.compile(r'\W*+(?:[\d:/.-]{6,10}[,;\t"]{1,3})?locations? ?=', re.IGNORECASE)
_USUAL_LINE = re.compile(
    r"\W*+(?:level \d|version \d|aod level|all points|contact:|the(?:se| following) data|almucantars|princip)",
    re.IGNORECASE,
)
_SENTENCE = re.compile(r"\W*+[^\W\d]+(?: [^\W\d]+){2}")
_INVESTIGATORS = re.compile(r'\bPI ?= ?([^,;\t|"=\x00]{1,200})')
_LEVEL_IN_TITLE = re.compile(r"\blevel (1[.,]0|1[.,]5|2[.,]0)\b", re.IGNORECASE)
_LEVEL_IN_NAME = re.compile(r"\.lev(10|15|20)\b[^/\\]*$", re.IGNORECASE)


def preamble_length(lines: Sequence[str]) -> int:
    """How many of the last lines are a preamble: version 3's begins with a banner, and version 2's near its place."""
    start = len(lines)
    for place, line in enumerate(lines):
        if _VERSION_3_BANNER.match(line):
            start = place
            break
        if _LOCATION_LINE.match(line):
            follows_a_sentence = place > 0 and _SENTENCE.match(lines[place - 1]) is not None
            start = place - follows_a_sentence
            break
    while start > 0 and _USUAL_LINE.match(lines[start - 1]):
        start -= 1
    return len(lines) - start


def stated_level(preamble: Sequence[str], file_name: str) -> float | None:
    """1.0, 1.5 or 2.0, from the preamble or else the file's ending."""
    for line in reversed(preamble):
        if level := _LEVEL_IN_TITLE.search(line):
            return float(level[1].replace(",", "."))
    ending = _LEVEL_IN_NAME.search(file_name)
    return int(ending[1]) / 10 if ending else None


def stated_investigators(preamble: Sequence[str]) -> tuple[str, ...]:
    """AERONET writes `PI=Ada_Lovelace_and_Grace_Hopper`."""
    stated = next(filter(None, map(_INVESTIGATORS.search, reversed(preamble))), None)
    names = stated[1].replace("_", " ").split(" and ") if stated else []
    return tuple(name for name in map(str.strip, names) if name not in ("", "unknown"))
