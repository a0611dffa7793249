"""Whether the database can be used, for `/readyz` and `aureole doctor`."""

import time

from streams.errors import UnavailableError
from streams.store import facts
from streams.store.database import DISK_FULL_AT, Store

LEAST_FREE_BYTES = 20_000_000  # a large batch and the log that it leaves

_FULL_FOR_S = 30.0  # writers try again every few seconds, and each failure renews the time


def check_ready(store: Store) -> None:
    """Raises `UnavailableError` if the database does not answer, or its disk is full."""
    with store.reading() as connection:
        reported_at_s = float(facts.read(connection, DISK_FULL_AT) or 0)
    if time.time() - max(reported_at_s, store.disk_full_at_s) < _FULL_FOR_S:
        raise UnavailableError(f"a write to the database {store.name} has just failed for lack of space: free some")
    free = store.free_bytes()
    if free is not None and free < LEAST_FREE_BYTES:
        raise UnavailableError(f"the disk of the database {store.name} has only {free / 1e6:.0f} MB left: free some")
