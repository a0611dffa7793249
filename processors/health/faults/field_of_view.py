"""`field_of_view`: the field has left its usual value, or the range of sound instruments."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple, Self

from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.model import Episode
from processors.health.series import DAY_S, Series, drop_lapsed, stays_within, steady_excess
from processors.health.usual import learn, usual_value
from processors.observations import Collimator, FieldOfView

_CIMEL_NOMINAL_DEG = 1.2  # the field that the range in the settings is meant for
_LEAST_RUN = 3  # a cross far off centre gives a poor field of view
_CALM = 0.6  # of the limit: the change at which the fault clears
_EVIDENCE_KEYS: dict[Collimator, str] = {"visible": "field_of_view_deg", "infrared": "infrared_field_of_view_deg"}


class _Range(NamedTuple):
    low_deg: float
    high_deg: float

    @property
    def middle_deg(self) -> float:
        return (self.low_deg + self.high_deg) / 2

    @property
    def half_deg(self) -> float:
        return (self.high_deg - self.low_deg) / 2

    def departures_deg(self, fields: Series) -> list[float]:
        return [field_deg - self.middle_deg for field_deg in fields.values]


class FieldOfViewDetector(Detector):
    fields: dict[Collimator, Series] = {}  # by cross or matrix
    sound_days: dict[Collimator, Series] = {}
    day_began_s: int = 0

    def begin_day(self, context: Context) -> None:
        self.day_began_s = int(context.now.timestamp())
        drop_lapsed(self.fields, self.day_began_s - context.rules.health.evidence_days * DAY_S)

    def observe(self, observation: FieldOfView, context: Context) -> None:
        self.fields.setdefault(observation.collimator, Series()).add_once(observation.at_s, observation.full_angle_deg)

    def signs(self, context: Context) -> Sequence[Sign]:
        signs = (self._sign(collimator, context) for collimator in _EVIDENCE_KEYS if collimator in self.fields)
        return [sign for sign in signs if sign][:1]

    def _sign(self, collimator: Collimator, context: Context) -> Sign | None:
        settings, fields = context.rules.health, self.fields[collimator]
        allowed = self._allowed(collimator, settings.max_field_of_view_change, context)
        margin_deg = settings.field_of_view_margin * allowed.middle_deg
        if not (run := steady_excess(allowed.departures_deg(fields), allowed.half_deg, margin_deg, _LEAST_RUN)):
            return None
        now_deg, usual_deg = allowed.middle_deg + median(run), self._usual_deg(collimator, context)
        evidence = {
            _EVIDENCE_KEYS[collimator]: round(now_deg, 4),
            **({"usual_deg": round(usual_deg, 4)} if usual_deg else {}),
            "low_limit_deg": round(allowed.low_deg, 4),
            "high_limit_deg": round(allowed.high_deg, 4),
            "crosses": float(len(run)),
        }
        summary = (
            f"The {collimator} channels' field of view is {now_deg:.3f}° in the last {len(run)} crosses or "
            f"matrices; it should lie between {allowed.low_deg:.3f}° and {allowed.high_deg:.3f}°."
        )
        began_at = fields.onset(len(run), allowed.middle_deg)
        return Sign(evidence, summary, began_at, size=round(now_deg / allowed.middle_deg - 1, 4))

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        settings = context.rules.health
        collimator: Collimator = "visible" if _EVIDENCE_KEYS["visible"] in episode.evidence else "infrared"
        calm = self._allowed(collimator, _CALM * settings.max_field_of_view_change, context)
        departures_deg = calm.departures_deg(self.fields.get(collimator, Series()))
        return stays_within(departures_deg, calm.half_deg, settings.recovery_readings) and not self.signs(context)

    def is_evaluated(self, context: Context) -> bool:
        """A change cannot be told before the usual value is known."""
        return any(
            len(fields.values) >= context.rules.health.recovery_readings and self._usual_deg(collimator, context)
            for collimator, fields in self.fields.items()
        )

    def end_day(self, context: Context) -> Mapping[str, float]:
        """The usual value stands still while the fault is open."""
        levels = {}
        for collimator, fields in self.fields.items():
            if fields.at_s < self.day_began_s:
                continue
            level_deg = round(median(fields.values[-_LEAST_RUN:]), 3)
            if collimator == "visible" and (usual_deg := self._usual_deg(collimator, context)):
                levels["field_of_view_change"] = level_deg / usual_deg - 1
            if not context.episodes:
                learn(self.sound_days.setdefault(collimator, Series()), fields.at_s, level_deg)
        return levels

    def on_cleared(self, episode: Episode, context: Context) -> None:
        for fields in self.fields.values():
            fields.keep_last(context.rules.health.recovery_readings)

    def after_maintenance(self, context: Context) -> Self:
        """An open fault must still come back to the usual value."""
        return self.after_gap(context) if context.episodes else type(self)()

    def after_gap(self, context: Context) -> Self:
        return type(self)(sound_days=self.sound_days)

    def _usual_deg(self, collimator: Collimator, context: Context) -> float | None:
        return context.rules.health.usual_field_of_view_deg or usual_value(self.sound_days.get(collimator))

    def _allowed(self, collimator: Collimator, change: float, context: Context) -> _Range:
        """Around the usual value. One that was learned, not set, must also keep to the range of sound instruments."""
        sound, usual_deg = _sound_range(context), self._usual_deg(collimator, context)
        if usual_deg is None:
            return sound
        near_usual = _Range(usual_deg * (1 - change), usual_deg * (1 + change))
        if context.rules.health.usual_field_of_view_deg:
            return near_usual
        if not sound.low_deg < usual_deg < sound.high_deg:
            return sound
        return _Range(max(near_usual.low_deg, sound.low_deg), min(near_usual.high_deg, sound.high_deg))


def _sound_range(context: Context) -> _Range:
    """Sound fields lie up to a tenth from the nominal one, so the register's value scales the range."""
    settings = context.rules.health
    deployment = context.rules.register.deployment(context.instrument, context.now.date())
    nominal_deg = deployment.field_of_view_deg if deployment else None
    scale = (nominal_deg or _CIMEL_NOMINAL_DEG) / _CIMEL_NOMINAL_DEG
    return _Range(settings.min_field_of_view_deg * scale, settings.max_field_of_view_deg * scale)


FAULT = Fault(
    name="field_of_view",
    title="Field of view changed",
    subject="Field of view",
    headline="the field of view has changed",
    urgency=60,
    condition=lambda rules: (
        f"The field of view stays more than {rules.health.max_field_of_view_change * 100:g}% from its usual value, "
        f"or outside {rules.health.min_field_of_view_deg:g} to {rules.health.max_field_of_view_deg:g}°."
    ),
    how_to_check="Find the day of the change on the drift plot, and compare a cross from before with one from after. "
    "If the optics were changed on purpose, set `health.usual_field_of_view_deg` for the instrument.",
    remedies=(
        "Look through the collimator for webs, insects or water, clean it and seat it again.",
        "If the field stays changed, have the optics inspected and the sky channels recalibrated.",
    ),
    size_unit="%",
    quantities=(
        Quantity("field_of_view_deg", "Field of view", "°"),  # each head has its own, so the limit is on the change
        Quantity(
            "field_of_view_change",
            "Field of view against its usual value",
            "%",
            lambda rules: (-rules.health.max_field_of_view_change, rules.health.max_field_of_view_change),
        ),
    ),
    causes_rejections=True,
    shown_by=("cross", "matrix"),
    touches=("almucantar", "principal_plane", "cross", "matrix"),
    observes=(FieldOfView,),
    detector=FieldOfViewDetector,
)
