"""An instrument's state as samples. The live metrics and the backfill share these."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from hashlib import blake2b
from typing import NamedTuple

from processors.health.fault import Bounds
from processors.health.fault_list import FAULTS
from processors.health.model import Episode, Finding
from processors.messages import east_deg
from processors.results import VERDICTS
from streams.instrument_state import InstrumentState
from streams.instrument_state.calibration import lost_light
from streams.instrument_state.cautions import explained_quantities
from streams.metrics import names
from streams.store.records import Instrument

MAX_LABEL_LENGTH = 80
_RETIRED_AFTER = timedelta(days=30)
_DAY_S = timedelta(days=1).total_seconds()
# A finding of "watch" is no fault. One of "faulty" with no open episode says nothing: a removal has ended it.
_SOUND: tuple[Finding, ...] = ("healthy", "watch")


class Sample(NamedTuple):
    metric: names.Metric
    labels: tuple[str, ...]
    value: float


def label(text: str) -> str:
    """A name from a message. Only shortened names reach the full length, and a digest keeps those apart."""
    if len(text) < MAX_LABEL_LENGTH:
        return text
    ending = "…" + blake2b(text.encode(), digest_size=8).hexdigest()
    return text[: MAX_LABEL_LENGTH - len(ending)] + ending


def within_bound(network: Sequence[Instrument], most: int) -> Sequence[Instrument]:
    """Working instruments with the longest record come first, so a flood of new names displaces none of them."""
    if len(network) <= most:
        return network
    retired_before = max(one.last_measured_at for one in network) - _RETIRED_AFTER
    return sorted(network, key=lambda one: (one.last_measured_at < retired_before, -one.tally.count()))[:most]


def deployment_labels(instrument: str, site: str) -> tuple[str, str]:
    return label(instrument), label(site)


def measurement_samples(one: Instrument, limits: Mapping[str, Bounds]) -> Iterator[Sample]:
    """Where it stands, what it has sent, and how its quantities drift."""
    who = deployment_labels(one.instrument, one.site.name)
    yield Sample(names.INFO, (*who, str(one.simulated).lower()), 1)
    yield Sample(names.LAST_MEASURED, who, one.last_measured_at.timestamp())
    if one.site.latitude is not None and one.site.longitude is not None:
        yield Sample(names.LATITUDE, who, one.site.latitude)
        yield Sample(names.LONGITUDE, who, east_deg(one.site.longitude))
    for kind, counts in one.tally.verdicts.items():
        for verdict in VERDICTS:
            yield Sample(names.RESULTS, (who[0], kind, verdict), counts.get(verdict, 0))
    for kind, counts in one.tally.reasons.items():
        for code, count in counts.items():
            yield Sample(names.REASONS, (who[0], kind, code), count)
    yield from _drift_samples(one, who, limits)
    for channel in lost_light(one.status.calibration):
        labels = (*who, str(channel.wavelength_nm), channel.detector)
        yield Sample(names.CHANNEL_LOSS, labels, round(channel.share, 5))
        yield Sample(names.CHANNEL_UNCERTAINTY, labels, round(channel.uncertainty, 5))
    if one.status.laboratory:
        yield Sample(names.LABORATORY_DUE, who, int(one.status.laboratory.is_due))


def state_samples(one: InstrumentState, rank: int, now: datetime) -> Iterator[Sample]:
    """What follows from the logbook and the wall clock. A backfill has none of these."""
    who = deployment_labels(one.instrument, one.site.name)
    yield Sample(names.STATE, (*who, one.state), 1)
    yield Sample(names.RANK, who, rank)
    if one.last_visit_at:
        yield Sample(names.MAINTAINED, who, one.last_visit_at.timestamp())
    if one.due_at and (one.away is None or one.due_at < now):
        yield Sample(names.SILENCE_LIMIT, who, (one.due_at - one.last_measured_at).total_seconds())
    if one.muted_until:
        yield Sample(names.MUTED_UNTIL, who, one.muted_until.timestamp())
    for quantity in sorted(explained_quantities(one.faults) & one.drift.keys()):
        yield Sample(names.EXPLAINED, (*who, quantity), 1)
    unhandled = {episode.fault for episode, handling in one.handled_faults if handling.needs_attention}
    statuses = {episode.fault: handling.status for episode, handling in one.handled_faults}
    for fault, status in statuses.items():
        if fault not in unhandled:
            yield Sample(names.FAULT_HANDLED, (*who, fault, status), 1)


def fault_samples(one: Instrument, open_episodes: Sequence[Episode], is_up_to_date: bool) -> Iterator[Sample]:
    who = deployment_labels(one.instrument, one.site.name)
    findings = one.status.findings | {"silent": "healthy" if is_up_to_date else "not_evaluated"}
    for fault in FAULTS:
        raised = [episode.raised_at for episode in open_episodes if episode.fault == fault]
        finding = "faulty" if raised else "healthy" if findings.get(fault) in _SOUND else "not_evaluated"
        yield Sample(names.FAULT_STATE, (*who, fault), names.FAULT_STATES[finding])
        if raised:
            yield Sample(names.FAULT_RAISED, (*who, fault), min(raised).timestamp())
    for episode in open_episodes:
        labels = (*who, episode.fault, label(episode.part))
        if episode.began_at:
            yield Sample(names.FAULT_BEGAN, labels, episode.began_at.timestamp())
        if episode.size is not None:
            yield Sample(names.FAULT_SIZE, labels, episode.size)


def _drift_samples(one: Instrument, who: tuple[str, str], limits: Mapping[str, Bounds]) -> Iterator[Sample]:
    for quantity, drift in one.status.drift.items():
        labels = (*who, quantity)
        figures = (
            (names.LATEST, drift.latest),
            (names.MEASURED, drift.measured_at.timestamp()),
            (names.LEVEL, drift.level),
            (names.SCATTER, drift.scatter),
            (names.TREND, drift.trend_per_day),
            (names.TIME_TO_LIMIT, drift.days_to_limit and drift.days_to_limit * _DAY_S),
        )
        for metric, value in figures:
            if value is not None:
                yield Sample(metric, labels, value)
        for bound, value in zip(("low", "high"), limits.get(quantity, (None, None)), strict=True):
            if value is not None:
                yield Sample(names.LIMIT, (*labels, bound), value)
