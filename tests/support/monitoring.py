"""Simulated input for a monitor, and all that the monitor then holds."""

from datetime import date

from streams.codec import Received, encode
from streams.simulator.network import plan_network, simulate
from streams.store import queries

START = date(2025, 3, 1)


def simulated(instruments=2, days=2, **options):
    return list(simulate(plan_network(instruments, days, seed=1), START, days, seed=1, **options))


def batch(messages):
    return [Received(f"test:{number}", message) for number, message in enumerate(messages, 1)]


def write_jsonl(path, messages):
    path.write_bytes(b"".join(encode(message) + b"\n" for message in messages))
    return path


def contents(store):
    return {
        "results": list(queries.results(store)),
        "days": list(queries.days(store)),
        "instruments": queries.instruments(store),
        "episodes": queries.episodes(store),
    }
