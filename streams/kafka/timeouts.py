"""Makes aiokafka's clients give up on a broker that hangs, and go on with the others."""

import asyncio
import time
from collections import defaultdict
from contextlib import nullcontext
from typing import Any

from aiokafka.client import ConnectionGroup


def limit_waiting(client: Any, timeout_ms: int) -> None:
    """Call before the client starts.

    Faust wants a timeout above the session's, lest a rebalance outlast it. A short one is safe, as a member
    whose request to join times out asks again, and keeps its place.

    The client also opens one connection at a time, so that all would queue behind a broker that hangs.
    Here only those who want that broker wait, and they share one attempt.
    """
    client._request_timeout_ms = timeout_ms
    client._get_conn_lock_value = nullcontext()
    connect = client._get_conn
    turns: defaultdict[tuple[int, int], asyncio.Lock] = defaultdict(asyncio.Lock)
    failed_at: dict[tuple[int, int], float] = {}

    async def connection_to(node_id: int, *, group: int = ConnectionGroup.DEFAULT) -> Any:
        asked_at = time.monotonic()
        async with turns[node_id, group]:
            if failed_at.get((node_id, group), 0.0) > asked_at:
                return None
            connection = await connect(node_id, group=group)
            if connection is None:
                failed_at[node_id, group] = time.monotonic()
            return connection

    client._get_conn = connection_to
