"""The text of `/metrics`. It reads one summary for each instrument, so history does not slow it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.core import Metric as Family
from prometheus_client.registry import Collector

from processors.health.model import Finding
from streams.errors import UnavailableError
from streams.metrics import names
from streams.metrics.lag import Lag, LagProbe
from streams.metrics.samples import (
    Sample,
    fault_samples,
    in_service,
    measurement_samples,
    service_samples,
    within_bound,
)
from streams.settings import Settings
from streams.store import counters, queries
from streams.store.database import Store

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BROKER_PATIENCE_S = 2.0


class Exposition(Collector):
    """`lag` gives the waiting messages by topic. It may raise or hang when the broker is away."""

    def __init__(self, store: Store, settings: Settings, lag: Callable[[], Lag] | None = None) -> None:
        self._store, self._settings = store, settings
        self._probe = LagProbe(lag) if lag else None

    def render(self) -> bytes:
        """Never fails for want of the database or the broker: each has a gauge that says so."""
        return generate_latest(self)

    def collect(self) -> Iterator[Family]:
        if self._probe:
            self._probe.start()
        try:
            counts = counters.pipeline_counts(self._store)
            samples = [Sample(names.DATABASE_UP, (), 1), *_pipeline_samples(counts), *self._instrument_samples()]
        except UnavailableError:
            counts, samples = None, [Sample(names.DATABASE_UP, (), 0)]
        if self._probe:
            lag = self._probe.answer(_BROKER_PATIENCE_S)
            samples.append(Sample(names.BROKER_UP, (), lag is not None))
            samples += [Sample(names.LAG, (topic,), waiting) for topic, waiting in (lag or {}).items()]
        yield from _families(samples)
        if counts:
            buckets = [(str(bound).replace("inf", "+Inf"), count) for bound, count in counts.latency_buckets]
            yield HistogramMetricFamily(names.LATENCY.name, names.LATENCY.help, buckets, counts.latency_sum_s)

    def _instrument_samples(self) -> Iterator[Sample]:
        network = queries.instruments(self._store)
        episodes, visits = defaultdict(list), defaultdict(list)
        for episode in queries.episodes(self._store, only_open=True):
            episodes[episode.instrument].append(episode)
        for visit in queries.last_maintenance(self._store):
            visits[visit.instrument].append(visit)
        shown = within_bound(network, self._settings.metrics.max_instruments)
        yield Sample(names.OMITTED, (), len(network) - len(shown))
        for one in shown:
            rules, own_visits = self._settings.rules.of(one.instrument), visits[one.instrument]
            silence: Finding = "healthy" if len(network) > 1 and in_service(one, own_visits) else "not_evaluated"
            yield from measurement_samples(one, rules)
            yield from service_samples(one, rules, own_visits)
            yield from fault_samples(one, episodes[one.instrument], silence)


def _pipeline_samples(counts: counters.PipelineCounts) -> Iterator[Sample]:
    yield Sample(names.MESSAGES, (), counts.messages)
    yield Sample(names.STORED, (), counts.stored)
    yield Sample(names.DEAD_LETTERS, (), counts.dead_letters)
    yield Sample(names.PENDING_DAYS, (), counts.pending_days)


def _families(samples: Sequence[Sample]) -> Iterator[Family]:
    families = {
        metric.name: (CounterMetricFamily if metric.type == "counter" else GaugeMetricFamily)(
            metric.name, metric.help, labels=metric.labels
        )
        for metric in names.ALL
    }
    for metric, labels, value in samples:
        families[metric.name].add_metric(labels, value)
    return (family for family in families.values() if family.samples)
