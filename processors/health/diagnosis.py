"""An instrument's health, day after day: the same results always give the same episodes."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import pairwise

from msgspec.structs import replace

from processors.health.calibration import CalibrationDay, laboratory_advice
from processors.health.detection import Detection, Neighbours
from processors.health.drift import drifts, remembered
from processors.health.fault_list import FAULTS
from processors.health.faults import obstruction
from processors.health.levels import day_levels, day_samples
from processors.health.model import DayOutcome, Episode, Status
from processors.health.series import DAY_S, moment
from processors.health.state import HealthState, History
from processors.messages import Message, Site
from processors.observations import Observation
from processors.pipeline import observe
from processors.results import Result
from processors.rules import Rules
from processors.sites import same_site

_RENAMED_AFTER_S = 7 * DAY_S  # so that a site with two spellings keeps one


def advance(
    state: HealthState,
    day: Sequence[Result],
    maintenance: Sequence[datetime],
    rules: Rules,
    neighbours: Mapping[str, Sequence[Result]] | None = None,
    messages: Sequence[Message] = (),
) -> tuple[HealthState, DayOutcome]:
    """The state after one solar day of an instrument's reviewed results, in chronological order.

    `maintenance` holds all of the instrument's maintenance times, sorted. `neighbours` holds that day's results of
    each other instrument at the site. On a day with a move, the levels are those of the last site.
    """

    @cache
    def seen_by_neighbours() -> dict[str, Sequence[Observation]]:
        return {name: observe(results, rules) for name, results in sorted((neighbours or {}).items())}

    open_episodes = [replace(episode) for episode in state.open_episodes]
    state = replace(state, memories=dict(state.memories), open_episodes=open_episodes)
    outcome = DayOutcome({}, [])
    for part in _by_site(day):
        results = day[part]
        if state.place and not any(same_site(state.place, result.place) for result in results):
            outcome.closed_episodes += [_ended_by_move(episode, results[0].time) for episode in state.open_episodes]
            state = HealthState()
        _note_place(state, results)
        _at_one_site(state, outcome, messages[part], results, maintenance, rules, seen_by_neighbours)
    return state, outcome


def status(state: HealthState, rules: Rules, instrument: str = "") -> Status:
    """What is known as of the last measurement. The instrument's name finds its deployment in the register."""
    now = state.measured_at or moment(0)
    detection = Detection(state, instrument, rules)
    found = Status(
        drift=drifts(state.history, rules),
        findings={},
        open_episodes=list(state.open_episodes),
        sky_map=obstruction.sky_cells(detection.detector(obstruction.FAULT, now)),
        calibration=state.calibration.summary.channels,
        laboratory=laboratory_advice(state, rules),
    )
    for name, fault in FAULTS.items():
        if fault.detector is None:
            continue
        detector, context = detection.detector(fault, now), detection.context(fault, now)
        found.events += detector.events()
        if context.episodes:
            found.findings[name] = "faulty"
        elif name not in state.memories or not detector.is_measured():
            found.findings[name] = "not_evaluated"
            found.unmeasured.append(name)
        elif not detector.is_evaluated(context):
            found.findings[name] = "not_evaluated"
        elif sentence := detector.watch(context):
            found.findings[name] = "watch"
            found.watches[name] = sentence
        else:
            found.findings[name] = "healthy"
    found.events.sort(key=lambda event: event.noticed_at)
    return found


def _by_site(day: Sequence[Result]) -> Iterator[slice]:
    """The day in one piece, or in one for each site where the instrument moved."""
    start = 0
    for index, (before, after) in enumerate(pairwise(day), 1):
        if before.site != after.site and not same_site(before.place, after.place):
            yield slice(start, index)
            start = index
    if day:
        yield slice(start, None)


def _ended_by_move(episode: Episode, moved_at: datetime) -> Episode:
    return replace(episode, cleared_at=moved_at, ended_by="move")


def _note_place(state: HealthState, results: Sequence[Result]) -> None:
    """Keep the latest coordinates. Another name takes over only once the old one has fallen out of use."""
    now_s = int(results[-1].time.timestamp())
    known = state.place or results[0].place
    name = known.name
    if any(result.site == name for result in results):
        state.named_s = now_s
    elif now_s - state.named_s > _RENAMED_AFTER_S:
        name, state.named_s = results[-1].site, now_s
    located = next((one.place for one in reversed(results) if one.latitude is not None), known)
    state.place = Site(name, located.latitude, located.longitude, located.elevation_m)


def _at_one_site(
    state: HealthState,
    outcome: DayOutcome,
    messages: Sequence[Message],
    results: Sequence[Result],
    maintenance: Sequence[datetime],
    rules: Rules,
    neighbours: Neighbours,
) -> None:
    """Take in one site's part of a day."""
    first, last = results[0], results[-1]
    detection = Detection(state, first.instrument, rules, neighbours, first.simulated)
    observations = observe(results, rules)
    visits = [visit for visit in maintenance if (state.measured_at or first.time) < visit <= last.time]

    calibration = CalibrationDay(state, detection, messages, results, observations, rules)
    start = 0
    for visit in visits:
        end = bisect_left(observations, visit, key=lambda one: one.time)
        for observation in observations[start:end]:
            detection.observe(observation)
        calibration.take_in(until=visit)
        detection.restart(visit)
        start = end
    for observation in observations[start:]:
        detection.observe(observation)
    calibration.take_in()
    worked_out = detection.end_day()
    outcome.closed_episodes += detection.closed_episodes
    outcome.record = calibration.close()
    state.measured_at = last.time

    samples = since_visit = day_samples(results, observations, worked_out, state.history, rules)
    if visits:
        state.history = History()
        later_results = [result for result in results if result.time >= visits[-1]]
        since_visit = day_samples(later_results, observations[start:], worked_out, state.history, rules)
    state.history = remembered(state.history, since_visit, int(last.time.timestamp()), rules.health.drift_days)
    outcome.levels = day_levels(samples.values)
