"""The files in which this process keeps its state. They are never input, by any path or link.

Closing any descriptor of an SQLite file drops all of the process's locks on it, so one is told without opening it.
"""

import os
from contextlib import suppress
from pathlib import Path

_paths: set[Path] = set()


def keep_from_input(*paths: Path) -> None:
    """They need not exist yet."""
    _paths.update(path.absolute() for path in paths)


def is_own_state(status: os.stat_result) -> bool:
    for path in tuple(_paths):
        with suppress(OSError):
            if os.path.samestat(status, path.stat()):
                return True
    return False
