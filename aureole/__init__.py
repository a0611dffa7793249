"""Quality monitor for networks of Sun and sky photometers. The names in `__all__` are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from aureole.api import (
        AureoleError,
        BadInput,
        BadInputWarning,
        Database,
        Episode,
        Message,
        Result,
        check,
        faults,
        read,
        to_dataframe,
        to_dataset,
    )

__all__ = [
    "AureoleError",
    "BadInput",
    "BadInputWarning",
    "Database",
    "Episode",
    "Message",
    "Result",
    "check",
    "faults",
    "read",
    "to_dataframe",
    "to_dataset",
]


def __getattr__(name: str) -> object:
    """Late, so that the command line starts without NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'aureole' has no attribute {name!r}")
    return getattr(import_module("aureole.api"), name)


def __dir__() -> list[str]:
    return __all__
