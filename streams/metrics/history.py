"""The store's history as OpenMetrics text, at measurement time."""

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from processors.health.model import Episode
from processors.health.quantities import limits
from processors.rules import Rules
from streams.metrics import names
from streams.metrics.samples import Sample, deployment_labels, fault_samples, measurement_samples, within_bound
from streams.metrics.text import escaped, heading, series_template
from streams.settings import Settings
from streams.store import logbook, queries
from streams.store.database import Store
from streams.store.queries import Selection

# A job of its own keeps these series apart from the scraped ones, so that they can be deleted and made again.
JOB = "aureole-backfill"


class Written(NamedTuple):
    samples: int
    first_s: int | None


def write_history(
    store: Store, settings: Settings, chosen: Selection, path: Path, on_progress: Callable[[float], None]
) -> Written:
    """Each series in time order, with one sample to a second, since promtool silently drops any other."""
    network = queries.instruments(store)
    wanted = chosen.instruments or [one.instrument for one in within_bound(network, settings.metrics.max_instruments)]
    count, starts = 0, []
    with ExitStack() as stack:
        # The format wants each metric in one piece, and the store gives one instrument at a time.
        parts = {metric: stack.enter_context(TemporaryFile(dir=path.parent)) for metric in names.ALL}
        for done, name in enumerate(dict.fromkeys(wanted), 1):
            series = _series(_timeline(store, name, settings.rules.of(name)), chosen)
            for (metric, labels), values in series.items():
                parts[metric].write(_lines(metric, labels, values))
                count += len(values)
            starts += [min(min(values) for values in series.values())] if series else []
            on_progress(done / len(wanted))
        with path.open("wb") as output:
            for metric, part in parts.items():
                if part.tell():
                    output.write(heading(metric).encode())
                    part.seek(0)
                    shutil.copyfileobj(part, output)
            output.write(b"# EOF\n")
    return Written(count, min(starts, default=None))


def _timeline(store: Store, instrument: str, rules: Rules) -> Iterator[tuple[datetime, Sample]]:
    """What `/metrics` would have shown after each day's last measurement, and the events in between."""
    episodes = queries.episodes(store, Selection(instruments=[instrument]))
    yield from _events(episodes)
    sites, bounds = [], limits(rules)
    for one in queries.history(store, instrument, rules):
        moment = one.last_measured_at
        sites.append((moment, one.site.name))
        for sample in measurement_samples(one, bounds):
            yield one.status.drift[sample.labels[-1]].measured_at if sample.metric is names.LATEST else moment, sample
        open_then = [e for e in episodes if e.raised_at <= moment and (e.cleared_at is None or moment < e.cleared_at)]
        yield from ((moment, sample) for sample in fault_samples(one, open_then, is_up_to_date=True))
    for visit in logbook.visits(store, [instrument]) if sites else []:
        site = next((name for moment, name in reversed(sites) if moment <= visit.time), sites[0][1])
        yield visit.time, Sample(names.MAINTAINED, deployment_labels(instrument, site), visit.time.timestamp())


def _events(episodes: Sequence[Episode]) -> Iterator[tuple[datetime, Sample]]:
    for episode in episodes:
        labels = (*deployment_labels(episode.instrument, episode.site), episode.fault)
        yield episode.raised_at, Sample(names.FAULT_STATE, labels, names.FAULT_STATES["faulty"])
        yield episode.raised_at, Sample(names.FAULT_RAISED, labels, episode.raised_at.timestamp())
        if episode.cleared_at:
            after = "healthy" if episode.ended_by == "recovery" else "not_evaluated"
            yield episode.cleared_at, Sample(names.FAULT_STATE, labels, names.FAULT_STATES[after])


def _series(
    timeline: Iterator[tuple[datetime, Sample]], chosen: Selection
) -> dict[tuple[names.Metric, tuple[str, ...]], dict[int, float]]:
    series: dict[tuple[names.Metric, tuple[str, ...]], dict[int, float]] = defaultdict(dict)
    for moment, (metric, labels, value) in timeline:
        if (not chosen.since or chosen.since <= moment) and (not chosen.until or moment < chosen.until):
            series[metric, labels][int(moment.timestamp())] = value
    return series


def _lines(metric: names.Metric, labels: Sequence[str], values: dict[int, float]) -> bytes:
    series = series_template(metric.name, (*metric.labels, "job")) % (*map(escaped, labels), JOB)
    return "".join(f"{series} {values[unix_s]} {unix_s}\n" for unix_s in sorted(values)).encode()
