"""A site's commands with the calls and modules that Windows lacks taken away, and its code page for the output."""

import os
import signal

import pytest

from tests.support.deployment import await_line, network
from tests.support.monitoring import write_jsonl
from tests.support.processes import eventually

pytestmark = pytest.mark.servers

WITHOUT_POSIX = """
import os, select, signal, sys
for module, names in {
    os: "pread pwrite fork nice sched_getaffinity getuid statvfs killpg mkfifo O_NONBLOCK",
    select: "poll epoll",
    signal: "SIGHUP SIGUSR1 SIGALRM SIGPIPE alarm pthread_sigmask",
}.items():
    for name in names.split():
        vars(module).pop(name, None)
        if name in getattr(module, "__all__", ()):
            module.__all__.remove(name)
sys.modules |= dict.fromkeys(["fcntl", "termios"])
"""


@pytest.mark.parametrize("command", ["send", "run"])
def test_a_watched_folder_is_read_and_ctrl_c_ends_it(site, tmp_path, command):
    (folder := tmp_path / "北京").mkdir()
    (folder / "Łódź.jsonl").write_text("{}\n")
    flags = ["--watch", "--port", 0] if command == "run" else ["--watch"]
    arrived = site.handled if command == "run" else site.lag
    windows = {"patch": WITHOUT_POSIX, "env": os.environ | {"PYTHONIOENCODING": "cp1252", "USERNAME": "anna"}}
    with site.started(command, folder, *flags, **windows) as process:
        await_line(process, "北京/Łódź.jsonl")
        before = arrived()
        write_jsonl(folder / "day.jsonl", network(1)[:5])
        eventually(lambda: arrived() == before + 5, "the new file")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1  # for the bad line
