"""An instrument's state as samples. The live metrics and the backfill share these."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from hashlib import blake2b
from typing import NamedTuple

from processors.health.model import FAULTS, Episode, Finding
from processors.health.quantities import limits
from processors.health.series import DAY_S
from processors.health.silence import removal_after
from processors.results import VERDICTS
from processors.rules import Rules
from streams.metrics import names
from streams.store.records import Instrument, Maintenance

MAX_LABEL_LENGTH = 80
_RETIRED_AFTER = timedelta(days=30)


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


def measurement_samples(one: Instrument, rules: Rules) -> Iterator[Sample]:
    """Where it stands, what it has sent, and how its quantities drift."""
    who = deployment_labels(one.instrument, one.site.name)
    yield Sample(names.INFO, (*who, str(one.simulated).lower()), 1)
    yield Sample(names.LAST_MEASURED, who, one.last_measured_at.timestamp())
    if one.site.latitude is not None and one.site.longitude is not None:
        yield Sample(names.LATITUDE, who, one.site.latitude)
        yield Sample(names.LONGITUDE, who, one.site.longitude - 360 * (one.site.longitude > 180))
    for kind, counts in one.tally.verdicts.items():
        for verdict in VERDICTS:
            yield Sample(names.RESULTS, (who[0], kind, verdict), counts.get(verdict, 0))
    for kind, counts in one.tally.reasons.items():
        for code, count in counts.items():
            yield Sample(names.REASONS, (who[0], kind, code), count)
    yield from _drift_samples(one, who, rules)


def service_samples(one: Instrument, rules: Rules, visits: Sequence[Maintenance]) -> Iterator[Sample]:
    who = deployment_labels(one.instrument, one.site.name)
    if visits:
        yield Sample(names.MAINTAINED, who, max(visit.time for visit in visits).timestamp())
    if in_service(one, visits):
        only_direct_sun = set(one.tally.verdicts) == {"direct_sun"}
        days = rules.health.direct_sun_silent_after_days if only_direct_sun else rules.health.silent_after_days
        yield Sample(names.SILENCE_LIMIT, who, days * DAY_S)


def in_service(one: Instrument, visits: Sequence[Maintenance]) -> bool:
    return removal_after(one.last_measured_at, [visit.time for visit in visits if visit.removed]) is None


def fault_samples(one: Instrument, open_episodes: Sequence[Episode], silence: Finding) -> Iterator[Sample]:
    """Only an open episode makes a fault: removal from service ends one without a word on the hardware."""
    who = deployment_labels(one.instrument, one.site.name)
    findings = one.status.findings | {"silent": silence}
    for fault in FAULTS:
        raised = [episode.raised_at for episode in open_episodes if episode.fault == fault]
        finding = "faulty" if raised else "healthy" if findings.get(fault) == "healthy" else "not_evaluated"
        yield Sample(names.FAULT_STATE, (*who, fault), names.FAULT_STATES[finding])
        if raised:
            yield Sample(names.FAULT_RAISED, (*who, fault), min(raised).timestamp())


def _drift_samples(one: Instrument, who: tuple[str, str], rules: Rules) -> Iterator[Sample]:
    healthy = limits(rules)
    for quantity, drift in one.status.drift.items():
        labels = (*who, quantity)
        figures = (
            (names.LATEST, drift.latest),
            (names.MEASURED, drift.measured_at.timestamp()),
            (names.LEVEL, drift.level),
            (names.SCATTER, drift.scatter),
            (names.TREND, drift.trend_per_day),
            (names.TIME_TO_LIMIT, drift.days_to_limit and drift.days_to_limit * DAY_S),
        )
        yield from (Sample(metric, labels, value) for metric, value in figures if value is not None)
        for bound, value in zip(("low", "high"), healthy.get(quantity, (None, None)), strict=True):
            if value is not None:
                yield Sample(names.LIMIT, (*labels, bound), value)
