"""The text of `/metrics`. It reads one summary for each instrument, so history does not slow it."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.core import Metric as Family
from prometheus_client.registry import Collector

from processors.health.quantities import limits
from streams.errors import AureoleError
from streams.instrument_state import instrument_states, worst_first
from streams.metrics import names
from streams.metrics.lag import Lag, LagProbe
from streams.metrics.samples import Sample, fault_samples, measurement_samples, state_samples, within_bound
from streams.metrics.text import gauges_text
from streams.settings import Settings
from streams.store import counters, mail, queries
from streams.store.database import Store
from streams.store.records import Instrument

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BROKER_PATIENCE_S = 2.0


class Exposition:
    """`lag` gives the waiting messages by topic. It may raise or hang when the broker is away."""

    def __init__(self, store: Store, settings: Settings, lag: Callable[[], Lag] | None = None) -> None:
        self._store, self._settings = store, settings
        self._probe = LagProbe(lag) if lag else None
        self._turn = threading.Lock()
        self._text, self._begun_at_s = b"", float("-inf")

    def render(self) -> bytes:
        """Never fails for want of the database or the broker: each has a gauge that says so.

        Scrapes that wait together share one text, which was begun after they all came.
        """
        asked_at_s = time.monotonic()
        with self._turn:
            if self._begun_at_s <= asked_at_s:
                begun_at_s = time.monotonic()
                self._text, self._begun_at_s = self._fresh_text(), begun_at_s
            return self._text

    def _fresh_text(self) -> bytes:
        if self._probe:
            self._probe.start()
        try:
            counts = counters.pipeline_counts(self._store)
            network = queries.instruments(self._store, with_sky_map=False)
            shown = within_bound(network, self._settings.metrics.max_instruments)
            instruments = gauges_text(self._instrument_samples(shown))
            samples = [
                Sample(names.DATABASE_UP, (), 1),
                Sample(names.OMITTED, (), len(network) - len(shown)),
                Sample(names.WAITING_NOTICES, (), mail.waiting_letters(self._store)),
                *_count_samples(counts),
            ]
        except AureoleError:
            counts, instruments, samples = None, b"", [Sample(names.DATABASE_UP, (), 0)]
        if self._probe:
            lag = self._probe.answer(_BROKER_PATIENCE_S)
            samples.append(Sample(names.BROKER_UP, (), lag is not None))
            samples += [Sample(names.LAG, (topic,), waiting) for topic, waiting in (lag or {}).items()]
        return instruments + generate_latest(_Pipeline(samples, counts))

    def _instrument_samples(self, shown: Sequence[Instrument]) -> Iterator[Sample]:
        now, limits_once = datetime.now(UTC), cache(limits)
        states = instrument_states(self._store, self._settings, shown, now)
        ranks = {state.instrument: rank for rank, state in enumerate(sorted(states, key=worst_first), 1)}
        for one, state in zip(shown, states, strict=True):
            yield from measurement_samples(one, limits_once(self._settings.rules.of(one.instrument)))
            yield from state_samples(state, ranks[one.instrument], now)
            yield from fault_samples(one, state.faults, state.is_up_to_date(now))


class _Pipeline(Collector):
    def __init__(self, samples: Sequence[Sample], counts: counters.PipelineCounts | None) -> None:
        self._samples, self._counts = samples, counts

    def collect(self) -> Iterator[Family]:
        families: dict[str, CounterMetricFamily | GaugeMetricFamily] = {}
        for metric, labels, value in self._samples:
            kind = CounterMetricFamily if metric.type == "counter" else GaugeMetricFamily
            family = families.setdefault(metric.name, kind(metric.name, metric.help, labels=metric.labels))
            family.add_metric(labels, value)
        yield from families.values()
        if counts := self._counts:
            buckets = [(str(bound).replace("inf", "+Inf"), count) for bound, count in counts.latency_buckets]
            yield HistogramMetricFamily(names.LATENCY.name, names.LATENCY.help, buckets, counts.latency_sum_s)


def _count_samples(counts: counters.PipelineCounts) -> Iterator[Sample]:
    yield Sample(names.MESSAGES, (), counts.messages)
    yield Sample(names.STORED, (), counts.stored)
    yield Sample(names.DEAD_LETTERS, (), counts.dead_letters)
    yield Sample(names.CONFLICTS, (), counts.conflicts)
    yield Sample(names.ALREADY_PRUNED, (), counts.already_pruned)
    yield Sample(names.PENDING_DAYS, (), counts.pending_days)
