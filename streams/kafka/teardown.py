"""Clears away a Faust application that could not stop in good order, as when a server hangs."""

import asyncio
import logging
import sys
from contextlib import suppress
from types import CoroutineType

_CANCEL_TIMEOUT_S = 1.0
_LEFTOVER_LINES = ("Task was destroyed", "Unclosed ")


async def cancel_other_tasks() -> None:
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    with suppress(ValueError):  # there is none
        await asyncio.wait(others, timeout=_CANCEL_TIMEOUT_S)


def ignore_leftovers() -> None:
    """Its coroutines and clients complain as they are cancelled and collected, which tells nobody anything."""
    usual = sys.unraisablehook
    sys.unraisablehook = lambda what: None if isinstance(what.object, CoroutineType) else usual(what)
    for handler in logging.getLogger().handlers:
        handler.addFilter(lambda record: not _is_leftover(record))


def _is_leftover(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    # Faust's tracing fails an assertion of its own while such a coroutine is closed.
    was_closed = error is not None and isinstance(error.__context__, GeneratorExit)
    was_cancelled = was_closed or isinstance(error, asyncio.CancelledError | GeneratorExit)
    outlived_its_loop = isinstance(error, RuntimeError) and "Event loop is closed" in str(error)
    is_ours = record.name.startswith("streams.")
    return not is_ours and (was_cancelled or outlived_its_loop or str(record.msg).startswith(_LEFTOVER_LINES))
