"""How far the workers are behind."""

import time
from contextlib import suppress
from typing import Any

from kafka.errors import CoordinatorLoadInProgressError, CoordinatorNotAvailableError, NotCoordinatorError

from streams.kafka.clients import administering
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Topics, spans_of

_TIMEOUT_S = 2.0
_NO_COORDINATOR = (CoordinatorNotAvailableError, CoordinatorLoadInProgressError, NotCoordinatorError)


def consumer_lag(settings: KafkaSettings) -> dict[str, int]:
    """Records that the workers have not yet committed, by input topic. Raises `UnavailableError`."""
    lag = dict.fromkeys(Topics.of(settings).inputs, 0)
    with administering(settings, _TIMEOUT_S) as admin:
        # Offsets first: read after the ends, they could be ahead of them.
        committed = _committed(admin, settings.group)
        for partition, span in spans_of(admin, lag).items():
            done = committed[partition].offset if partition in committed else 0
            lag[partition.topic] += len(range(max(done, span.start), span.stop))
    return lag


def check_group(settings: KafkaSettings) -> None:
    """Raises `UnavailableError` if the group is closed to this user. Faust would wait for it in silence."""
    with administering(settings) as admin, suppress(*_NO_COORDINATOR):
        _committed(admin, settings.group)


def _committed(admin: Any, group: str) -> Any:
    deadline = time.monotonic() + _TIMEOUT_S
    while True:
        try:
            return admin.list_group_offsets(group)[group]
        except _NO_COORDINATOR:
            # A new cluster elects its coordinators only when it is first asked for one.
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)
