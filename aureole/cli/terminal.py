"""The terminal: tables, JSON lines, progress, Ctrl-C, bad input, and the exit status that follows from it."""

import io
import math
import signal
import sys
import time
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING

import typer

from streams import logs
from streams.logs import printable as printable

if TYPE_CHECKING:
    from streams.codec import Batch
    from streams.errors import BadInput

_SIGNAL_POLL_S = 0.5


def write_any_character() -> None:
    """Files and pipes get UTF-8, where Windows would use a code page that lacks our signs and the sites' names."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


class _Stop(Event):
    def wait(self, timeout: float | None = None) -> bool:
        """In short steps, since Windows handles no signal while the main thread waits for an event."""
        deadline_s = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self.is_set() and (left_s := deadline_s - time.monotonic()) > 0:
            super().wait(min(left_s, _SIGNAL_POLL_S))
        return self.is_set()


def stop_on_signals() -> Event:
    """An event that Ctrl-C, SIGTERM and Windows's Ctrl-Break set. A second one acts as it usually does."""
    stop = _Stop()

    def handle(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # Setting it here could deadlock: the signal may have interrupted a `wait` that holds the event's lock.
        Thread(target=stop.set).start()

    for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGTERM)):
        signal.signal(number, handle)
    return stop


def say(text: object, level: str = "info") -> None:
    print(logs.line(text, level), file=sys.stderr, flush=True)


def print_jsonl(values: Sequence[object]) -> None:
    import msgspec

    print_lines(map(msgspec.json.encode, values))


def print_lines(lines: Iterable[bytes]) -> None:
    sys.stdout.buffer.write(b"\n".join([*lines, b""]))
    sys.stdout.buffer.flush()


def table(rows: Sequence[Sequence[object]], numeric: Container[int] = ()) -> str:
    """Plain columns, the first row being their heads. Those in `numeric` are set to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    aligned = ([c.rjust(widths[k]) if k in numeric else c.ljust(widths[k]) for k, c in enumerate(row)] for row in cells)
    return "\n".join("  ".join(row).rstrip() for row in aligned)


def given_or_piped(paths: list[Path] | None) -> list[Path]:
    if not paths and sys.stdin.isatty():
        raise typer.BadParameter("name a file or a folder, or pipe one in", param_hint="FILE...")
    return paths or [Path("-")]


def moment(text: str | None, flag: str) -> datetime | None:
    from processors.messages import in_utc

    try:
        return None if text is None else in_utc(datetime.fromisoformat(text))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is no time like 2025-04-01 or 2025-04-01T12:00", param_hint=flag) from None


@contextmanager
def progress(title: str, *, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal and nothing elsewhere. Call what it yields with the share done."""
    if quiet or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda share: bar.update(task, completed=share)


def read_with_progress(paths: Sequence[Path], title: str, *, quiet: bool = False) -> Iterator["Batch"]:
    from streams.readers.files import read_batches

    with progress(title, quiet=quiet) as advance:
        yield from read_batches(paths, advance)


class Complaints:
    """Reports bad input as it comes. Leaving the `with` block exits 1 if there was any."""

    def __init__(self) -> None:
        self.count = 0

    def __call__(self, bad: "BadInput") -> None:
        self.count += 1
        say(bad, "error")

    def __enter__(self) -> "Complaints":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and self.count:
            raise typer.Exit(1)
