"""Makes answers a few at a time, so that many readers cost neither memory nor repeated work."""

import asyncio
from collections.abc import Callable, Hashable

from anyio import CapacityLimiter, to_thread
from fastapi import Response


class Turns:
    """Readers who wait for the same answer share it. It is begun after they all asked, so it is never stale."""

    def __init__(self, at_once: int) -> None:
        self._limiter = CapacityLimiter(at_once)
        self._waiting: dict[Hashable, asyncio.Task[Response]] = {}

    async def answer(self, make: Callable[[], Response], same_as: Hashable | None = None) -> Response:
        """`same_as` is equal for requests with the same answer. Without it the answer is made for this one alone."""
        if same_as is None:
            return await to_thread.run_sync(make, limiter=self._limiter)
        key = asyncio.get_running_loop(), same_as
        if key not in self._waiting:
            self._waiting[key] = asyncio.create_task(self._make_in_turn(make, key))
        made = await asyncio.shield(self._waiting[key])
        return Response(made.body, made.status_code, made.headers)  # a copy, as compression changes the headers

    async def _make_in_turn(self, make: Callable[[], Response], key: Hashable) -> Response:
        async with self._limiter:
            del self._waiting[key]
            return await to_thread.run_sync(make)
