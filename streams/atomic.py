"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streams.errors import AureoleError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path with the same ending, which replaces `path` once the block succeeds."""
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        yield path
        return
    scratch = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        scratch.touch()
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise AureoleError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if scratch.exists():
            scratch.unlink()
