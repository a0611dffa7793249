"""Hands a deployment's observations to the detectors, and raises and clears episodes as they say."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cache

import msgspec

from processors.health.fault import Context, Detector, Fault, Sign
from processors.health.fault_list import FAULTS
from processors.health.model import Episode
from processors.health.series import DAY_S
from processors.health.state import HealthState, Memory
from processors.observations import Observation
from processors.rules import Rules

Neighbours = Callable[[], Mapping[str, Sequence[Observation]]]


@cache
def _explainers(name: str) -> list[Fault]:
    return [other for other in FAULTS.values() if name in other.explains]


@cache
def _observers(kind: type[Observation]) -> list[tuple[Fault, list[Fault]]]:
    """Each fault that observes this type, with those that can spoil its evidence."""
    observers = [fault for fault in FAULTS.values() if issubclass(kind, fault.observes)]
    return [(fault, _explainers(fault.name)) for fault in observers]


class Detection:
    """The detectors of one deployment during one day. It changes the state that it is given."""

    def __init__(
        self, state: HealthState, instrument: str, rules: Rules, neighbours: Neighbours = dict, simulated: bool = False
    ) -> None:
        self._state = state
        self._instrument = instrument
        self._rules = rules
        self.neighbours = neighbours
        self._simulated = simulated
        self._detectors: dict[str, Detector] = {}
        self._observed_at: dict[str, datetime] = {}  # today's last observation, by fault
        self.closed_episodes: list[Episode] = []

    def context(self, fault: Fault, now: datetime) -> Context:
        episodes = self._state.open_episodes
        own = [episode for episode in episodes if episode.fault == fault.name] if episodes else []
        return Context(self._rules, self._instrument, now, own, self.neighbours)

    def detector(self, fault: Fault, now: datetime) -> Detector:
        """The fault's detector, less the evidence that has lapsed."""
        if fault.name not in self._detectors:
            assert fault.detector
            memory = self._state.memories.get(fault.name)
            detector = msgspec.convert(memory.fields if memory else {}, fault.detector, str_keys=True)
            if memory and now.timestamp() - memory.observed_s > self._rules.health.evidence_days * DAY_S:
                detector = detector.after_gap(self.context(fault, now))
            self._detectors[fault.name] = detector
        return self._detectors[fault.name]

    def _any_misleads(self, faults: Sequence[Fault], now: datetime) -> bool:
        for fault in faults:
            if self._has_evidence(fault) and self.detector(fault, now).misleads(self.context(fault, now)):
                return True
        return False

    def is_misled(self, fault: Fault, now: datetime) -> bool:
        """Whether another fault now spoils this one's evidence."""
        return self._any_misleads(_explainers(fault.name), now)

    def observe(self, observation: Observation) -> None:
        """Give it to each fault that observes its type, in the order of their list."""
        now = observation.time
        for fault, explainers in _observers(type(observation)):
            if explainers and self._any_misleads(explainers, now):
                continue
            context = self.context(fault, now)
            if fault.name not in self._observed_at:
                self.detector(fault, now).begin_day(context)
            detector = self._detectors[fault.name]
            self._observed_at[fault.name] = now
            detector.observe(observation, context)
            if context.episodes and (self._clear(detector, context) or _is_wholly_at_fault(context)):
                continue
            if signs := detector.signs(context):
                self._raise(fault, detector, signs, context)

    def restart(self, now: datetime) -> None:
        """After maintenance the past no longer describes the instrument."""
        self.end_day()
        for fault in filter(self._has_evidence, FAULTS.values()):
            self._replace(fault, self.detector(fault, now).after_maintenance(self.context(fault, now)))

    def end_day(self) -> dict[str, float]:
        """Bring the open episodes and the state up to date. Gives the levels that the detectors worked out."""
        levels: dict[str, float] = {}
        for name, now in self._observed_at.items():
            detector, context = self._detectors[name], self.context(FAULTS[name], now)
            signs = {sign.part: sign for sign in detector.signs(context)} if context.episodes else {}
            for episode in context.episodes:
                if episode.part in signs:
                    _describe(episode, signs[episode.part], now)
            levels |= detector.end_day(context)
            self._remember(name, int(now.timestamp()))
        self._observed_at.clear()
        return levels

    def _has_evidence(self, fault: Fault) -> bool:
        return fault.name in self._state.memories or fault.name in self._observed_at

    def _remember(self, name: str, observed_s: int) -> None:
        self._state.memories[name] = Memory(observed_s, msgspec.to_builtins(self._detectors[name], str_keys=True))

    def _replace(self, fault: Fault, detector: Detector) -> None:
        self._detectors[fault.name] = detector
        if memory := self._state.memories.get(fault.name):
            self._remember(fault.name, memory.observed_s)

    def _clear(self, detector: Detector, context: Context) -> bool:
        """Whether an episode was cleared."""
        recovered = [
            episode
            for episode in context.episodes
            if context.now > episode.raised_at and detector.has_recovered(episode, context)
        ]
        for episode in recovered:
            self._state.open_episodes.remove(episode)
            episode.cleared_at, episode.ended_by = context.now, "recovery"
            self.closed_episodes.append(episode)
            detector.on_cleared(episode, context)
        return bool(recovered)

    def _raise(self, fault: Fault, detector: Detector, signs: Sequence[Sign], context: Context) -> None:
        open_parts = {episode.part for episode in context.episodes}
        for sign in signs:
            if sign.part in open_parts:
                continue
            episode = self._new_episode(fault, sign, context.now)
            self._state.open_episodes.append(episode)
            detector.on_raised(episode, self.context(fault, context.now))
            if detector.misleads(self.context(fault, context.now)):
                self._drop_evidence_of(fault.explains, context.now)

    def _drop_evidence_of(self, names: Sequence[str], now: datetime) -> None:
        for fault in filter(self._has_evidence, (FAULTS[name] for name in names if name in FAULTS)):
            self._replace(fault, self.detector(fault, now).after_gap(self.context(fault, now)))

    def _new_episode(self, fault: Fault, sign: Sign, now: datetime) -> Episode:
        assert self._state.place
        # The time identifies an episode, so parts that are raised together stand a second apart.
        taken = {one.raised_at for one in self._state.open_episodes if one.fault == fault.name}
        raised_at = now
        while raised_at in taken:
            raised_at += timedelta(seconds=1)
        episode = Episode(
            instrument=self._instrument,
            site=self._state.place.name,
            fault=fault.name,
            part=sign.part,
            raised_at=raised_at,
            cleared_at=None,
            began_at=min(sign.began_at or now, now),
            evidence={},
            summary="",
            remedy=fault.remedy,
            size_unit=fault.size_unit,
            simulated=self._simulated,
        )
        _describe(episode, sign, now)
        return episode


def _is_wholly_at_fault(context: Context) -> bool:
    return any(not episode.part for episode in context.episodes)


def _describe(episode: Episode, sign: Sign, now: datetime) -> None:
    episode.last_seen_at = now
    episode.evidence = dict(sign.evidence)
    episode.summary = sign.summary
    episode.size = sign.size
    episode.wavelengths_nm = list(sign.wavelengths_nm)
    episode.compass_from_deg = sign.evidence.get("compass_from_deg")
    episode.compass_to_deg = sign.evidence.get("compass_to_deg")
    episode.below_elevation_deg = sign.evidence.get("below_elevation_deg")
