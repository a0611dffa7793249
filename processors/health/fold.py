"""Health as a fold over an instrument's days: the same results always give the same episodes."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, Protocol

import msgspec

from processors.health import field, gain, obstruction, quadrant, robot
from processors.health.drift import drifts, remember
from processors.health.levels import day_levels, day_samples
from processors.health.model import DayOutcome, Episode, Fault, Finding, Status
from processors.health.observe import Observer
from processors.health.remedies import REMEDIES
from processors.health.series import DAY_S, Series
from processors.health.settings import HealthSettings
from processors.health.sky_map import sky_map
from processors.health.state import Evidence, HealthState, History, Sign
from processors.results import Result
from processors.rules import Rules

__all__ = ["HealthState", "advance", "status"]


class _Watch(Protocol):
    """The module that tells one fault."""

    def sign(self, state: HealthState, settings: HealthSettings) -> Sign | None:
        """The evidence, if it is enough to raise the fault."""

    def recovered(self, state: HealthState, episode: Episode, settings: HealthSettings) -> bool:
        """Whether the evidence is enough to clear it."""

    def is_sound(self, state: HealthState, settings: HealthSettings) -> bool:
        """Whether the evidence is enough to call the part healthy."""

    def on_change(self, state: HealthState, opened: bool, settings: HealthSettings) -> None:
        """Drop the evidence that a raising or a clearing has made stale."""


_WATCHES: dict[Fault, _Watch] = {
    "robot": robot,
    "quadrant": quadrant,
    "gain_mismatch": gain,
    "obstruction": obstruction,
    "field_of_view": field,
}
_DECODER = msgspec.msgpack.Decoder(HealthState)


def advance(
    state: HealthState, day: Sequence[Result], maintenance: Sequence[datetime], rules: Rules
) -> tuple[HealthState, DayOutcome]:
    """The state after one solar day of an instrument's reviewed results, in chronological order.

    `maintenance` holds all of the instrument's maintenance times, sorted. On a day with a move, the levels are
    those of the last site.
    """
    state = _DECODER.decode(msgspec.msgpack.encode(state))  # a deep copy
    outcome = DayOutcome({}, [])
    for site, group in groupby(day, key=lambda result: result.site):
        results = list(group)
        if site != state.site:
            for episode in state.open_episodes:
                episode.cleared_at, episode.ended_by = results[0].time, "move"
            outcome.closed_episodes += state.open_episodes
            state = HealthState(site=site)
        outcome.levels = _stay(state, results, maintenance, rules, outcome.closed_episodes)
    return state, outcome


def status(state: HealthState, rules: Rules) -> Status:
    faulty = {episode.fault for episode in state.open_episodes}
    findings: dict[Fault, Finding] = {
        fault: "faulty" if fault in faulty else "healthy" if watch.is_sound(state, rules.health) else "not_evaluated"
        for fault, watch in _WATCHES.items()
    }
    return Status(
        drift=drifts(state.history, rules),
        findings=findings,
        open_episodes=list(state.open_episodes),
        sky_map=sky_map(state.evidence.sky),
    )


def _stay(
    state: HealthState, results: list[Result], maintenance: Sequence[datetime], rules: Rules, closed: list[Episode]
) -> dict[str, float]:
    """Walk one site's part of a day, and give its levels."""
    settings = rules.health
    start_s = int(results[0].time.timestamp())
    _lapse(state, start_s - settings.evidence_days * DAY_S)
    crosses_prevail = any(
        start_s - s.at_s <= settings.crosses_prevail_days * DAY_S for s in state.evidence.gaps.values()
    )
    observer, restarted, touched = Observer(state, settings), 0, set()
    visits = bisect_right(maintenance, state.measured_at or results[0].time)
    for index, result in enumerate(results):
        if visits < len(maintenance) and maintenance[visits] <= result.time:
            visits, restarted = bisect_right(maintenance, result.time), index
            _restart(state)
            observer = Observer(state, settings)
        for fault in observer.observe(result, int(result.time.timestamp())):
            touched.add(fault)
            _decide(state, fault, result, settings, closed)
    state.measured_at = results[-1].time
    for episode in state.open_episodes:
        if episode.fault in touched and (sign := _WATCHES[episode.fault].sign(state, settings)):
            _describe(episode, sign)
            if episode.fault == "obstruction":
                obstruction.mark_blocked(state, settings)
    field.learn_usual(state, start_s)
    samples = day_samples(results, rules, crosses_prevail)
    since_visit = day_samples(results[restarted:], rules, crosses_prevail) if restarted else samples
    remember(state.history, since_visit, int(state.measured_at.timestamp()), settings.drift_days)
    return day_levels(samples)


def _decide(state: HealthState, fault: Fault, result: Result, settings: HealthSettings, closed: list[Episode]) -> None:
    watch = _WATCHES[fault]
    episode = next((episode for episode in state.open_episodes if episode.fault == fault), None)
    if episode is None:
        if sign := watch.sign(state, settings):
            state.open_episodes.append(_raised(fault, sign, result))
            watch.on_change(state, True, settings)
    elif watch.recovered(state, episode, settings):
        state.open_episodes.remove(episode)
        episode.cleared_at, episode.ended_by = result.time, "recovery"
        closed.append(episode)
        watch.on_change(state, False, settings)


def _raised(fault: Fault, sign: Sign, result: Result) -> Episode:
    episode = Episode(
        instrument=result.instrument,
        site=result.site,
        fault=fault,
        raised_at=result.time,
        cleared_at=None,
        evidence={},
        summary="",
        remedy=REMEDIES[fault],
        simulated=result.simulated,
    )
    _describe(episode, sign)
    return episode


def _describe(episode: Episode, sign: Sign) -> None:
    episode.evidence, episode.summary = sign
    episode.compass_from_deg = sign.evidence.get("compass_from_deg")
    episode.compass_to_deg = sign.evidence.get("compass_to_deg")
    episode.below_elevation_deg = sign.evidence.get("below_elevation_deg")


def _restart(state: HealthState) -> None:
    """After maintenance the past no longer describes the instrument. An open fault waits for data to clear it."""
    state.evidence, state.history = Evidence(), History()
    if all(episode.fault != "field_of_view" for episode in state.open_episodes):
        state.usual_fields = {}


def _lapse(state: HealthState, before_s: int) -> None:
    evidence = state.evidence
    windows: list[dict[Any, Series]] = [
        evidence.gaps,
        evidence.errors,
        evidence.scan_errors,
        evidence.scan_jitter,
        evidence.gains,
        evidence.fields,
    ]
    for window in windows:
        for key in [key for key, series in window.items() if series.at_s < before_s]:
            del window[key]
    # The map of an open obstruction stays, to show where it stands.
    if evidence.sky and evidence.sky[-1].at_s < before_s and not state.blocked_cells:
        evidence.sky.clear()
