"""Tells of an outage once, and once more when it is over."""

from collections.abc import Callable

RETRY_S = 1.0

Say = Callable[[str], None]


class Outage:
    def __init__(self, server: str, say: Say) -> None:
        self._server, self._say, self._lasts = server, say, False

    def began(self, error: Exception) -> None:
        if not self._lasts:
            self._say(f"aureole: {error}; waiting for it")
        self._lasts = True

    def ended(self) -> None:
        if self._lasts:
            self._say(f"{self._server} is back.")
        self._lasts = False
