"""JSON lines, to a file or to standard output."""

import gzip
import sys
from collections.abc import Iterable
from pathlib import Path

from streams.atomic import replacing
from streams.codec import encode


def write_lines(values: Iterable[object], path: Path | None) -> None:
    """A name that ends in `.gz` is compressed. No name, or `-`, is standard output."""
    lines = (encode(value) + b"\n" for value in values)
    if path is None or path == Path("-"):
        sys.stdout.buffer.writelines(lines)
        return
    with replacing(path) as scratch, scratch.open("wb") as file:
        if path.suffix != ".gz":
            file.writelines(lines)
            return
        # With no name or time in its header, the same call gives the same bytes.
        with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) as packed:
            packed.writelines(lines)
