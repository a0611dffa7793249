"""Watches the cluster for a worker, whose own clients reconnect in silence and know topics only by name."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

from streams.errors import UnavailableError
from streams.kafka.clients import administering
from streams.kafka.failures import RETRY_S, DisturbedError, Outage
from streams.kafka.layout import TopicIds, describe, identities
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics

_LOOK_EVERY_S = 2.0

_LOG = logging.getLogger(__name__)


class TopicWatcher:
    def __init__(self, settings: KafkaSettings, ids: TopicIds) -> None:
        self._settings, self._outage, self._done = settings, Outage("Kafka"), Event()
        self.ids = ids  # of the topics as they were last seen

    @contextmanager
    def watching(self) -> Iterator[None]:
        Thread(target=self._watch, name="watcher", daemon=True).start()
        try:
            yield
        finally:
            self._done.set()

    def _watch(self) -> None:
        while not self._done.is_set():
            try:
                with administering(self._settings) as admin:
                    self._look_until_done(admin)
            except DisturbedError as error:
                _LOG.debug("Looking again through another broker: %s", error)
            except UnavailableError as error:
                self._outage.began(error)
            except Exception:
                _LOG.exception("aureole: looking at the topics failed, and is tried again")
            self._done.wait(RETRY_S)

    def _look_until_done(self, admin: Any) -> None:
        while not self._done.is_set():
            seen = identities(describe(admin, Topics.of(self._settings)))
            self._outage.ended()
            self._tell_changes(seen)
            self.ids = seen
            self._done.wait(_LOOK_EVERY_S)

    def _tell_changes(self, seen: TopicIds) -> None:
        for name in Topics.of(self._settings):
            if name in self.ids and name not in seen:
                _LOG.warning("aureole: the topic %s is gone; waiting for it", name)
            elif seen.get(name) != self.ids.get(name):
                _LOG.info("The topic %s is new.", name)
