"""Starting, awaiting and stopping real programs."""

import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.command import ROOT

TOOLS = Path(os.environ.get("AUREOLE_TOOLS", ROOT / ".tools"))


def program(name, *folders):
    """The path of an installed program. A missing one fails in CI and skips elsewhere."""
    found = shutil.which(name, path=os.pathsep.join([*map(str, folders), str(TOOLS / "usr/bin"), os.environ["PATH"]]))
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed: run `make servers`")
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, what, seconds=120):
    """The first true value of `condition()`. A refused connection counts as not yet."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError):
            if value := condition():
                return value
        time.sleep(0.2)
    pytest.fail(f"gave up after {seconds} s waiting for {what}")


@contextmanager
def running(command, log, **options):
    """A process that writes to the file `log`, and is ended with its children on leaving."""
    with Path(log).open("ab") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            **options,
        )
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def frozen(process):
    """The process hangs during the block, with its sockets open."""
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)
