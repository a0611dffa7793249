"""The pipeline's counters. They live in the store, so that one `/metrics` speaks for all workers."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from msgspec import Struct
from sqlalchemy import Connection, select

from streams.store.database import Store, upsert
from streams.store.pending import undiagnosed_days
from streams.store.tables import counters

LATENCY_BOUNDS_S = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, 600.0, float("inf"))


class PipelineCounts(Struct):
    messages: int  # all that were handled, repeats and dead letters too
    stored: int  # those that were new or different
    dead_letters: int
    latency_buckets: list[tuple[float, int]]  # cumulative, by upper bound in seconds
    latency_sum_s: float
    pending_days: int
    conflicts: int = 0  # measurements of which differing copies came
    already_pruned: int = 0  # messages left out, since their days are pruned


def count(connection: Connection, latencies_s: Sequence[float] = (), **amounts: int) -> None:
    slots = Counter(bisect_left(LATENCY_BOUNDS_S, latency) for latency in latencies_s)
    added: dict[str, float] = {f"latency_to_{LATENCY_BOUNDS_S[slot]}": n for slot, n in slots.items()}
    added |= {**amounts, "latency_sum_s": sum(latencies_s)}
    rows = [{"name": name, "value": value} for name, value in sorted(added.items()) if value]
    upsert(connection, counters, rows, adding="value")


def pipeline_counts(store: Store) -> PipelineCounts:
    with store.reading() as connection:
        values = {row.name: row.value for row in connection.execute(select(counters))}
        pending_days = undiagnosed_days(connection)
    below = accumulate(int(values.get(f"latency_to_{bound}", 0)) for bound in LATENCY_BOUNDS_S)
    return PipelineCounts(
        messages=int(values.get("messages", 0)),
        stored=int(values.get("stored", 0)),
        dead_letters=int(values.get("dead_letters", 0)),
        latency_buckets=list(zip(LATENCY_BOUNDS_S, below, strict=True)),
        latency_sum_s=values.get("latency_sum_s", 0.0),
        pending_days=pending_days,
        conflicts=int(values.get("conflicts", 0)),
        already_pruned=int(values.get("already_pruned", 0)),
    )
