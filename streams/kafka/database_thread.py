"""The thread on which a worker judges and stores, so that its event loop is free for heartbeats and commits."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from streams.errors import UnavailableError
from streams.kafka.failures import RETRY_S, ForbiddenError, Outage

T = TypeVar("T")

_SLOW_S = 10.0


class DatabaseThread:
    """Unlike an executor's thread, it does not keep the process from ending while the database hangs."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._waiting = Outage("The database")
        Thread(target=self._serve, name="database", daemon=True).start()

    def submit(self, work: Callable[[], T]) -> Future[T]:
        outcome: Future[T] = Future()
        self._jobs.put((work, outcome))
        return outcome

    async def call(self, work: Callable[[], T]) -> T:
        """What `work` returns. A long wait is logged."""
        outcome = asyncio.wrap_future(self.submit(work))
        cause = f"the database has not answered for {_SLOW_S:.0f} s: it may hang, or another process may hold a lock"
        warning = asyncio.get_running_loop().call_later(_SLOW_S, self._waiting.began, cause)
        try:
            returned = await outcome
        finally:
            warning.cancel()
        self._waiting.ended()
        return returned

    async def insist(self, work: Callable[[], T]) -> T:
        """The same, but it waits out an outage."""
        outage = Outage("The database")
        while True:
            try:
                returned = await self.call(work)
            except ForbiddenError:
                raise
            except UnavailableError as error:
                outage.began(error)
                await asyncio.sleep(RETRY_S)
            else:
                outage.ended()
                return returned

    def _serve(self) -> None:
        while True:
            work, outcome = self._jobs.get()
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(work())
                except Exception as error:
                    outcome.set_exception(error)
