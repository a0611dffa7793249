"""`clock`: the time or the place in the messages contradicts the Sun that the instrument saw."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time
from statistics import median

from processors.calibration.head import LEAST_CLOCK_ERROR_S, REACH_DAYS, Clock, Estimate, HeadDay, clock_on, is_far_off
from processors.health.clock_causes import HORIZON_DEG, Sighting, lead, likeliest_cause
from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.model import Episode
from processors.health.series import DAY_S, moment
from processors.observations import SunSighting
from processors.sun import one_zenith_deg

_APART_S = 1800  # sightings closer than this count once
_MOST_SIGHTINGS = 40
_LEAST_CONTRADICTIONS = 3
_LEAST_SPAN_S = DAY_S / 2  # one garbled download is no fault
_LEAST_SHARE = 0.5  # near noon, a wrong clock can give the right zenith angle
_HARMFUL_DEG = 3.0  # with less, the Sun's motion and the air mass are still nearly right
# Without a stated zenith angle only the night tells, and a cloudy dawn or dusk can hide that for days.
_SOUND_DAYS_WITHOUT_ZENITH = 4
_S_PER_DEG = 240  # of the Sun's motion
_SOUND_WITHIN_DEVIATIONS = 2.0


class ClockDetector(Detector):
    doubtful: list[Sighting] = []  # those since the first contradiction; empty while all is well
    began_s: int = 0
    last_s: int = 0
    last_is_stated: bool = False
    # Since the last contradiction:
    agreements: int = 0  # of stated zenith angles
    sound_days: int = 0
    mismatches_today_deg: list[float] = []
    contradicted_today: bool = False
    # By the counts: each recent day's measurement of the clock, and what they say together.
    measured_s: dict[date, Estimate] = {}
    clock: Clock | None = None
    measured_today: bool = False

    def observe(self, observation: SunSighting | HeadDay, context: Context) -> None:
        if isinstance(observation, SunSighting):
            self._observe_sighting(observation, context)
        elif observation.clock_ahead_s:
            today = observation.day
            recent = {day: one for day, one in self.measured_s.items() if (today - day).days <= REACH_DAYS}
            self.measured_s = recent | {today: observation.clock_ahead_s}
            self.clock, self.measured_today = clock_on(self.measured_s, today), True

    def _observe_sighting(self, observation: SunSighting, context: Context) -> None:
        is_stated = observation.stated_zenith_deg is not None
        if observation.at_s - self.last_s < _APART_S and is_stated <= self.last_is_stated:
            return
        self.last_s, self.last_is_stated = observation.at_s, is_stated
        sighting = _judged(observation)
        if is_stated:
            self.mismatches_today_deg.append(sighting.mismatch_deg)
        if _contradicts(sighting, context):
            self.began_s = self.began_s if self.doubtful else sighting.at_s
            self.agreements, self.sound_days, self.contradicted_today = 0, 0, True
        else:
            self.agreements = min(self.agreements + is_stated, _MOST_SIGHTINGS)
            if not self.doubtful or self._is_sound_again(context):
                self.doubtful = []
                return
        self.doubtful = [*self.doubtful[1 - _MOST_SIGHTINGS :], sighting]

    def signs(self, context: Context) -> Sequence[Sign]:
        if self.clock and self.measured_today and self.clock.is_wrong:
            return [_measured_sign(self.clock, context)]
        return self._contradictions(context) if self.doubtful else []

    def _contradictions(self, context: Context) -> Sequence[Sign]:
        wrong = [one for one in self.doubtful if _contradicts(one, context)]
        if not self.contradicted_today or len(wrong) < _LEAST_CONTRADICTIONS:
            return []
        stated = [one for one in self.doubtful if one.stated_zenith_deg is not None]
        if wrong[-1].at_s - self.began_s < _LEAST_SPAN_S or len(wrong) < _LEAST_SHARE * len(stated):
            return []
        size_deg = round(median(one.mismatch_deg for one in wrong), 2)
        place = wrong[-1].latitude, wrong[-1].longitude
        until_last = self.doubtful[: self.doubtful.index(wrong[-1]) + 1]
        cause = likeliest_cause([one for one in until_last if (one.latitude, one.longitude) == place])
        finding = (
            f"The stated zenith angle is {size_deg:g}° from that of the time and place"
            if any(one.stated_zenith_deg is not None for one in wrong)
            else f"By the time and place, the Sun that it measured was {size_deg:g}° below the horizon"
        )
        evidence = {"zenith_mismatch_deg": size_deg, "measurements": float(len(wrong)), **cause.evidence}
        summary = f"{finding}, in {len(wrong)} recent measurements. {cause.sentence}"
        return [Sign(evidence, summary, began_at=moment(self.began_s), size=size_deg)]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        is_still_off = self.clock is not None and self.clock.deviations > _SOUND_WITHIN_DEVIATIONS
        return not is_still_off and self._is_sound_again(context)

    def is_evaluated(self, context: Context) -> bool:
        return self.sound_days > 0 or self.agreements >= context.rules.health.recovery_readings or bool(self.doubtful)

    def watch(self, context: Context) -> str | None:
        wrong = [one for one in self.doubtful if _contradicts(one, context)]
        if len(wrong) >= _LEAST_CONTRADICTIONS:
            return (
                f"The time or place contradicts the Sun in {len(wrong)} measurements. "
                "Another such day makes it a fault."
            )
        if self.clock is None:
            return None
        latest = self.measured_s[max(self.measured_s)]
        if not (self.clock.is_suspect or is_far_off(latest)):
            return None
        error = lead((self.clock.ahead_s if self.clock.is_suspect else latest.value) / 60, "minutes")
        return f"The counts suggest that the clock is about {error}. More clear days will tell."

    def misleads(self, context: Context) -> bool:
        """A wrong motion of the Sun is taken out of a cross, which then looks like play in the robot.

        One such measurement casts doubt only until the next sound one, and for a few days at most.
        """
        if not self.doubtful:
            return False
        harmful = [one for one in self.doubtful if one.mismatch_deg > _HARMFUL_DEG]
        if not harmful or (self.agreements and not context.episodes):
            return False
        settings = context.rules.health
        lapses_after_days = settings.evidence_days if context.episodes else settings.crosses_prevail_days
        return context.now.timestamp() - harmful[-1].at_s <= lapses_after_days * DAY_S

    def end_day(self, context: Context) -> Mapping[str, float]:
        mismatches_deg = self.mismatches_today_deg
        if not self.contradicted_today:
            self.sound_days = min(self.sound_days + 1, context.rules.health.evidence_days)
        self.mismatches_today_deg, self.contradicted_today, self.measured_today = [], False, False
        return {"zenith_mismatch_deg": median(mismatches_deg)} if mismatches_deg else {}

    def after_maintenance(self, context: Context) -> "ClockDetector":
        """The counts show by themselves whether the clock was set."""
        return ClockDetector(measured_s=self.measured_s, clock=self.clock)

    def _is_sound_again(self, context: Context) -> bool:
        """What was shown by stated zenith angles takes such angles to disprove, or a month without any."""
        settings = context.rules.health
        if self.agreements >= settings.recovery_readings and self.sound_days > 0:
            return True
        was_stated = any(one.stated_zenith_deg is not None for one in self.doubtful)
        needed_days = settings.evidence_days if was_stated and context.episodes else _SOUND_DAYS_WITHOUT_ZENITH
        return self.sound_days >= min(needed_days, settings.evidence_days)


def _measured_sign(clock: Clock, context: Context) -> Sign:
    ahead_min, uncertainty_min = round(clock.ahead_s / 60, 1), round(clock.uncertainty_s / 60, 1)
    size_deg = round(abs(clock.ahead_s) / _S_PER_DEG, 2)
    summary = (
        f"Morning and evening counts show that the clock is {lead(ahead_min, 'minutes')}, give or take "
        f"{uncertainty_min:g}. A longitude that is {size_deg:g}° too far {'east' if ahead_min > 0 else 'west'} "
        "would look the same. The optical depths are corrected for it."
    )
    evidence = {"clock_ahead_min": ahead_min, "clock_uncertainty_min": uncertainty_min, "days": float(len(clock.days))}
    began_at = min(datetime.combine(clock.days[0], time(), UTC), context.now)
    return Sign(evidence, summary, began_at=began_at, size=size_deg)


def _judged(seen: SunSighting) -> Sighting:
    computed_deg = one_zenith_deg(seen.at_s, seen.latitude, seen.longitude)
    stated_deg = seen.stated_zenith_deg
    mismatch_deg = max(computed_deg - HORIZON_DEG, 0.0) if stated_deg is None else abs(computed_deg - stated_deg)
    return Sighting(seen.at_s, seen.latitude, seen.longitude, stated_deg, round(mismatch_deg, 2))


def _contradicts(sighting: Sighting, context: Context) -> bool:
    return sighting.mismatch_deg > context.rules.health.max_zenith_mismatch_deg


FAULT = Fault(
    name="clock",
    title="Time or place wrong",
    subject="Time and place",
    headline="its time or place contradicts the Sun",
    urgency=10,
    condition=lambda rules: (
        f"Over more than one day, the stated zenith angle is more than {rules.health.max_zenith_mismatch_deg:g}° "
        "from that of the time and place, or the Sun is measured at night. Or morning and evening counts show "
        f"beyond doubt that the clock is at least {LEAST_CLOCK_ERROR_S:g} s off."
    ),
    how_to_check="The fault's summary says which is likelier to be wrong, and by how much. Compare the control box's "
    "clock with UTC, and the coordinates in the files with a map. East and north are positive.",
    remedies=(
        "Set the control box's clock to UTC. If the coordinates are wrong, give the right ones in the register.",
        "Correct the coordinates in the control box too.",
        "If the clock goes wrong again, replace its backup battery.",
    ),
    size_unit="°",
    quantities=(
        Quantity(
            "zenith_mismatch_deg",
            "Stated against computed zenith angle",
            "°",
            lambda rules: (None, rules.health.max_zenith_mismatch_deg),
        ),
    ),
    explains=("robot", "quadrant", "obstruction", "field_of_view", "channel", "light_loss", "sky_calibration"),
    causes_rejections=True,
    shown_by=("almucantar", "principal_plane", "direct_sun", "cross"),
    touches=("almucantar", "principal_plane", "cross", "matrix", "direct_sun"),
    observes=(SunSighting, HeadDay),
    detector=ClockDetector,
)
