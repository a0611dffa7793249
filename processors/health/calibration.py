"""Takes the calibration history through a day of the diagnosis, and says when the laboratory is due."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime
from operator import attrgetter

import numpy as np
from msgspec.structs import replace

from processors.calibration.evidence import day_evidence
from processors.calibration.head import HeadDay, contradicts, head_correction
from processors.calibration.history import REACH, DayRecord
from processors.calibration.losses import share_of
from processors.calibration.sky import SkyChannel, SkyMemory, measure_sky
from processors.calibration.tracking import PresentLosses, Tracking
from processors.health.detection import Detection
from processors.health.faults import channel, light_loss
from processors.health.faults.lost_light import is_nearly_fault
from processors.health.model import LaboratoryAdvice
from processors.health.state import HealthState
from processors.messages import Message, solar_time
from processors.observations import Observation, SunDay
from processors.results import Result
from processors.rules import Rules

_READINGS_BY_NOON = 8  # a day with fewer is looked at after so many


class CalibrationDay:
    """One site's part of a day. It changes the state that it is given.

    An episode is known by its time, which later readings must not move. So the faults are raised by the history of
    the evening before, or by that of noon where one is nearly proved, and never by the day so far.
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
        self._messages, self._results, self._first = messages, results, results[0]
        self._day = self._solar_day(self._first.time)
        self._readings = next((one for one in observations if isinstance(one, SunDay)), None)
        self._head = next((one for one in observations if isinstance(one, HeadDay)), None)
        self._taken = 0  # of the readings
        self._sources: tuple[str, ...] = ()
        if self._head and contradicts(self._head.clock_ahead_s, state.known.clock_ahead_s):
            self._readings = None  # a wrong clock bends the depths as a loss does

    def take_in(self, until: datetime | None = None) -> None:
        """The readings up to a visit, or the rest of them."""
        whole = self._readings
        if whole and not self._detection.is_misled(channel.FAULT, whole.time):
            end = int(whole.unix_s.searchsorted(until.timestamp() if until else math.inf))
            if end > self._taken:
                self._take_readings(whole.part(self._taken, end), until)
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

    def _take_readings(self, readings: SunDay, until: datetime | None) -> None:
        state, before = self._state, self._state.calibration
        has_lapsed = before.days and self._day.toordinal() - before.days[-1].ordinal > self._rules.health.evidence_days
        is_news = state.open_episodes or any(part.is_proved for part in before.present)
        if is_news and not (before.was_visited or has_lapsed):
            self._show(before, readings.part(0, 1).time, is_settled=True)
        if self._nearly_shows_a_fault(before) and (morning := _until_noon(readings)):
            self._show(self._with(morning, morning.time)[1], morning.time, is_settled=True)
        state.sky, state.calibration = self._with(readings, until)
        if state.calibration.days is not before.days:
            self._sources = state.calibration.days[-1].evidence.sources
            self._show(state.calibration, readings.time, is_settled=False)

    def _with(self, readings: SunDay, until: datetime | None) -> tuple[SkyMemory, Tracking]:
        """The state with those readings, and with the scans up to that time. A day's first part alone has scans."""
        memory, tracking, sky = self._state.sky, self._state.calibration, tuple[SkyChannel, ...]()
        if self._messages and not self._taken:
            end = bisect_right(self._results, until, key=attrgetter("time")) if until else None
            memory, sky = measure_sky(memory, self._messages[:end], self._results[:end], self._rules)
        beside = [one for seen in self._detection.neighbours().values() for one in seen if isinstance(one, SunDay)]
        if evidence := day_evidence(readings, beside, sky):
            settings = self._rules.health.direct_sun
            tracking = tracking.with_day(self._day, evidence, readings.without_constant, sky, settings)
        return memory, tracking

    def _show(self, tracking: Tracking, time: datetime, *, is_settled: bool) -> None:
        if tracking.present:
            self._detection.observe(PresentLosses(time, tracking.present, is_settled))

    def _nearly_shows_a_fault(self, tracking: Tracking) -> bool:
        faulty = {(episode.fault, episode.part) for episode in self._state.open_episodes}
        return any(
            is_nearly_fault(one, self._rules.health.direct_sun)
            and ((channel.FAULT.name, str(one.part)) if one.part else (light_loss.FAULT.name, "")) not in faulty
            for one in tracking.present
        )

    def _solar_day(self, time: datetime) -> date:
        return solar_time(time, self._first.longitude).date()


def _until_noon(readings: SunDay) -> SunDay | None:
    """Up to the first reading under a sinking Sun. None while there is none."""
    sinking = np.flatnonzero(np.diff(readings.air_mass[_READINGS_BY_NOON - 2 :]) > 0)
    return readings.part(0, _READINGS_BY_NOON + int(sinking[0])) if len(sinking) else None


def laboratory_advice(state: HealthState, rules: Rules) -> LaboratoryAdvice | None:
    """A faulty channel needs the laboratory, and so does a loss in all channels that has outlasted a visit."""
    tracking = state.calibration
    faulty = [episode.part for episode in state.open_episodes if episode.fault == channel.FAULT.name]
    if faulty:
        return LaboratoryAdvice(True, f"Faulty channels: {', '.join(faulty)}.")
    for episode in (one for one in state.open_episodes if one.fault == light_loss.FAULT.name):
        began_s = (episode.began_at or episode.raised_at).timestamp()
        days = tracking.days[: -rules.health.direct_sun.days]  # a repair takes that long to show
        if any(day.after_visit and day.evidence.began_s > began_s for day in days):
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
