"""Takes the calibration history through a day of the diagnosis, and says when the laboratory is due."""

import math
from collections.abc import Sequence
from datetime import date, datetime

from msgspec.structs import replace

from processors.calibration.evidence import day_evidence
from processors.calibration.head import HeadDay, contradicts, head_correction
from processors.calibration.history import REACH, DayRecord
from processors.calibration.losses import share_of
from processors.calibration.sky import SkyChannel, measure_sky
from processors.calibration.tracking import PresentLosses, Tracking
from processors.health.detection import Detection
from processors.health.faults import channel, light_loss
from processors.health.faults.lost_light import is_past_limit
from processors.health.model import LaboratoryAdvice
from processors.health.state import HealthState
from processors.messages import Message, solar_time
from processors.observations import Observation, SunDay
from processors.results import Result
from processors.rules import Rules

_EARLY_LOOKS = (8, 16, 32)  # readings into the day that can make a loss a fault


class CalibrationDay:
    """One site's part of a day. It changes the state that it is given.

    An episode is known by its time, which later readings must not move. So the faults are raised by the history of
    the evening before, or by an early look at a fixed number of readings, and never by the day so far.
    """

    def __init__(
        self,
        state: HealthState,
        detection: Detection,
        messages: Sequence[Message],
        results: Sequence[Result],
        observations: Sequence[Observation],
        rules: Rules,
    ) -> None:
        self._state, self._detection, self._rules = state, detection, rules
        self._first = results[0]
        self._day = self._solar_day(self._first.time)
        self._readings = next((one for one in observations if isinstance(one, SunDay)), None)
        self._head = next((one for one in observations if isinstance(one, HeadDay)), None)
        self._taken = 0  # of the readings
        self._sources: tuple[str, ...] = ()
        self._sky: Sequence[SkyChannel] = ()
        if self._head and contradicts(self._head.clock_ahead_s, state.known.clock_ahead_s):
            self._readings = None  # a wrong clock bends the depths as a loss does
        elif messages and not detection.is_misled(channel.FAULT, self._first.time):
            state.sky, self._sky = measure_sky(state.sky, messages, results, rules)
        if self._sky:
            state.calibration = state.calibration.with_sky(self._sky)

    def take_in(self, until: datetime | None = None) -> None:
        """The readings up to a visit, or the rest of them."""
        whole = self._readings
        if whole and not self._detection.is_misled(channel.FAULT, whole.time):
            end = int(whole.unix_s.searchsorted(until.timestamp() if until else math.inf))
            if end > self._taken:
                is_whole = end - self._taken == len(whole.unix_s)
                self._take_readings(whole if is_whole else whole.part(self._taken, end), is_whole)
            self._taken = end
        if until:
            self._state.calibration = replace(self._state.calibration, was_visited=True)

    def close(self) -> DayRecord | None:
        """The day's record. None for an instrument that has not yet seen the Sun."""
        state = self._state
        state.began_on = state.began_on or self._day
        if self._head:
            recent = {day: one for day, one in state.head_days.items() if self._day - day < REACH}
            state.head_days = recent | {self._day: self._head}
            state.known = replace(head_correction(state.head_days, self._day), clock_uncertainty_s=0.0)
        failed_since = {
            episode.wavelengths_nm[0]: self._solar_day(episode.began_at or episode.raised_at)
            for episode in state.open_episodes
            if channel.has_failed_outright(episode) and (episode.last_seen_at or episode.raised_at) >= self._first.time
        }
        if not (self._readings or self._head or state.calibration.days):
            return None
        return DayRecord(state.began_on, state.calibration.summary, self._sources, failed_since, self._head)

    def _take_readings(self, readings: SunDay, is_whole: bool) -> None:
        before, beside = self._state.calibration, self._beside()
        if not before.was_visited and (self._state.open_episodes or any(part.is_proved for part in before.present)):
            self._show(before, readings.part(0, 1).time, is_settled=True)
        for count in _EARLY_LOOKS:
            if count <= len(readings.unix_s) and self._lacks_one_day(before):
                so_far = readings.part(0, count)
                self._show(self._with(so_far, beside, ()), so_far.time, is_settled=True)
        after = self._with(readings, beside, self._sky if is_whole else ())
        if after is not before:
            self._state.calibration, self._sources = after, after.days[-1].evidence.sources
            self._show(after, readings.time, is_settled=False)

    def _with(self, readings: SunDay, beside: Sequence[SunDay], sky: Sequence[SkyChannel]) -> Tracking:
        before, evidence = self._state.calibration, day_evidence(readings, beside, sky)
        if evidence is None:
            return before
        return before.with_day(self._day, evidence, readings.without_constant, self._rules.health.direct_sun)

    def _show(self, tracking: Tracking, time: datetime, *, is_settled: bool) -> None:
        if tracking.present:
            self._detection.observe(PresentLosses(time, tracking.present, is_settled))

    def _lacks_one_day(self, tracking: Tracking) -> bool:
        settings = self._rules.health.direct_sun
        return any(part.days == settings.days - 1 and is_past_limit(part, settings) for part in tracking.present)

    def _beside(self) -> list[SunDay]:
        seen = self._detection.neighbours().values()
        return [one for observations in seen for one in observations if isinstance(one, SunDay)]

    def _solar_day(self, time: datetime) -> date:
        return solar_time(time, self._first.longitude).date()


def laboratory_advice(state: HealthState, rules: Rules) -> LaboratoryAdvice | None:
    """A faulty channel needs the laboratory, and so does a loss in all channels that has outlasted a visit."""
    tracking = state.calibration
    faulty = [episode.part for episode in state.open_episodes if episode.fault == channel.FAULT.name]
    if faulty:
        return LaboratoryAdvice(True, f"It has a fault at {' and '.join(faulty)}.")
    for episode in (one for one in state.open_episodes if one.fault == light_loss.FAULT.name):
        began_s = (episode.began_at or episode.raised_at).timestamp()
        since_visit = [
            len(tracking.days) - index
            for index, day in enumerate(tracking.days)
            if day.after_visit and day.evidence.began_s > began_s
        ]
        if since_visit and max(since_visit) > rules.health.direct_sun.days:
            return LaboratoryAdvice(True, "All channels have lost light, and a visit has not brought it back.")
        return LaboratoryAdvice(False, "All channels have lost light. Clean the windows before sending it away.")
    if len(tracking.days) < rules.health.direct_sun.days or not tracking.summary.channels:
        return None
    worst = max(tracking.summary.channels, key=lambda one: abs(one.loss))
    reference = "its own first weeks" if tracking.own.channels else "its constant"
    return LaboratoryAdvice(
        False,
        f"No channel is at fault. The furthest from {reference} is {worst.name}, by "
        f"{abs(share_of(worst.loss)):.1%} ± {worst.uncertainty:.1%}.",
    )
