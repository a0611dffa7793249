"""Tells of an outage once, and once more when it is over."""

import logging

RETRY_S = 1.0

_LOG = logging.getLogger(__name__)


class Outage:
    def __init__(self, server: str) -> None:
        self._server, self._lasts = server, False

    def began(self, cause: object) -> None:
        if not self._lasts:
            _LOG.warning("aureole: %s; waiting for it", cause)
        self._lasts = True

    def ended(self) -> None:
        if self._lasts:
            _LOG.info("%s is back.", self._server)
        self._lasts = False
