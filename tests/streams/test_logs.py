import json
import subprocess
import sys

import pytest

from tests.support.command import aureole

PROGRAM = """
import logging, sys
from streams import logs
logs.start(*sys.argv[1:])
own, library = logging.getLogger("streams.any"), logging.getLogger("aiokafka")
own.debug("a detail")
own.info("news of %s", "Monta\\xf1a\\x1b[2J\\nforged")
own.warning("a warning")
library.debug("password=hunter2")
library.info("connected")
for attempt in range(3):
    library.error("attempt %d failed", attempt)
1 / 0
"""


def logged(*words, **environment):
    done = subprocess.run([sys.executable, "-c", PROGRAM, *words], capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stdout) == (1, "")
    return done.stderr.partition("Traceback (most recent call last):\n")[0].splitlines()


def test_lines_are_plain_and_a_librarys_error_shows_once():
    assert logged() == [r"news of Montaña\x1b[2J\nforged", "a warning", "aiokafka: attempt 0 failed"]


def test_the_level_comes_from_the_flag_or_else_the_environment():
    assert logged(AUREOLE_LOG_LEVEL="ERROR") == ["aiokafka: attempt 0 failed"]
    lines = logged("debug", AUREOLE_LOG_LEVEL="error")
    assert {"a detail", "aiokafka: connected"} <= set(lines)
    assert "hunter2" not in str(lines)


def test_json_lines_hold_everything_even_a_crashs_traceback():
    lines = [json.loads(line) for line in logged(AUREOLE_LOG_JSON="1")]
    assert [line["level"] for line in lines] == ["info", "warning", "error", "critical"]
    assert (lines[0]["logger"], lines[0]["message"]) == ("streams.any", "news of Montaña\x1b[2J\nforged")
    assert lines[-1]["traceback"].endswith("ZeroDivisionError: division by zero")


@pytest.mark.slow
def test_a_commands_own_words_follow_the_format_and_a_wrong_level_is_a_wrong_call(tmp_path):
    (line,) = aureole("--log-json", "send", "--settings", tmp_path / "absent.toml", "-", status=2).stderr.splitlines()
    assert json.loads(line)["level"] == "error"
    assert "choose from debug, info" in aureole("--log-level", "loud", "schema", "fault", status=2).stderr
