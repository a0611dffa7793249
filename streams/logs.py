"""The log on standard error: its level, plain or JSON lines, and what the libraries may say in it."""

import json
import logging
import os
import sys
import threading
from datetime import UTC, datetime
from types import TracebackType

from streams.errors import AureoleError, SettingsError

LEVELS = ("debug", "info", "warning", "error")

_LEVEL_VARIABLE = "AUREOLE_LOG_LEVEL"
_JSON_VARIABLE = "AUREOLE_LOG_JSON"
_OWN_PACKAGES = ("aureole", "dashboards", "processors", "streams")
_SERVERS_ERRORS = ("aiokafka.errors", "kafka.errors")
_REPEAT_AFTER_S = 60.0
_REMEMBERED_LINES = 1000

_LOG = logging.getLogger(__name__)


def start(level: str | None = None, as_json: bool = False) -> None:
    """Set the log up. What is not given comes from the environment, where child processes find it too."""
    level = (level or os.environ.get(_LEVEL_VARIABLE) or "info").lower()
    if level not in LEVELS:
        raise SettingsError(f"there is no log level {level!r}; choose from {', '.join(LEVELS)}")
    os.environ[_LEVEL_VARIABLE] = level
    if as_json:
        os.environ[_JSON_VARIABLE] = "1"

    root = logging.getLogger()
    root.addHandler(_HANDLER)
    # Never lower than this: the Kafka clients' debug lines hold the password.
    root.setLevel(logging.INFO if level == "debug" else logging.ERROR)
    for package in _OWN_PACKAGES:
        logging.getLogger(package).setLevel(level.upper())
    if _wants_json():
        logging.captureWarnings(True)
        logging.getLogger("py.warnings").setLevel(logging.WARNING)
        sys.excepthook = _log_crash
        threading.excepthook = lambda crash: _log_crash(crash.exc_type, crash.exc_value, crash.exc_traceback)


def printable(text: object) -> str:
    """The text on one line. Names come from files, and must not steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def line(text: object, level: str = "info") -> str:
    """A command's own words, which no level hides, in the log's format."""
    fields = {"name": "aureole", "msg": str(text), "levelname": level}
    return _HANDLER.format(logging.makeLogRecord(fields))


def _wants_json() -> bool:
    return os.environ.get(_JSON_VARIABLE, "").lower() not in ("", "0", "false", "no")


def _is_own(record: logging.LogRecord) -> bool:
    return record.name.partition(".")[0] in _OWN_PACKAGES


def _is_bug(error: BaseException | None) -> bool:
    """A server that refuses or does not answer needs no traceback."""
    is_explained = (
        isinstance(error, AureoleError | ConnectionError | TimeoutError) or type(error).__module__ in _SERVERS_ERRORS
    )
    return error is not None and not is_explained


def _log_crash(kind: type[BaseException], error: BaseException | None, traceback: TracebackType | None) -> None:
    _LOG.critical("crashed, which is a bug to report: %r", error, exc_info=(kind, error or kind(), traceback))


class _Lines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        traceback = self.formatException(record.exc_info) if record.exc_info and _is_bug(record.exc_info[1]) else None
        if _wants_json():
            fields = {
                "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
                "level": record.levelname.lower(),
                "logger": record.name,
                "message": record.getMessage(),
            }
            return json.dumps(fields | ({"traceback": traceback} if traceback else {}))
        speaker = "" if _is_own(record) else f"{record.name}: "
        lines = [speaker + record.getMessage(), *(traceback or "").splitlines()]
        return "\n".join(map(printable, lines))


class _StandardError(logging.Handler):
    """A library complains at each retry, so each of its complaints is shown once a minute."""

    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(_Lines())
        self._shown_at: dict[tuple[str, str], float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if _is_own(record) or record.levelno < logging.WARNING or self._is_due(record):
                sys.stderr.write(self.format(record) + "\n")
                sys.stderr.flush()
        except Exception:
            self.handleError(record)

    def _is_due(self, record: logging.LogRecord) -> bool:
        complaint = (record.name, str(record.msg))
        if record.created - self._shown_at.get(complaint, 0.0) < _REPEAT_AFTER_S:
            return False
        if len(self._shown_at) >= _REMEMBERED_LINES:
            self._shown_at.clear()
        self._shown_at[complaint] = record.created
        return True


_HANDLER = _StandardError()
