"""`gain_mismatch`: the aureole and sky gains steadily read 6° differently, in any one channel."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Self

from processors.channels import nominal_nm
from processors.health.fault import Context, Detector, Fault, Quantity, Sign, around_one
from processors.health.model import Episode
from processors.health.pooling import PooledDays
from processors.health.series import DAY_S, Series, drop_lapsed, least_run, stays_within, steady_excess
from processors.health.usual import learn, usual_value
from processors.observations import GainRatio

_CALM = 0.7  # of the limit: the difference at which the fault clears
_MOST_CHANNELS = 12
# Both gains read the same patch of sky, so one scan makes a day's value, or two with cloud near the Sun.
_CLEAR_WEIGHT, _CLOUDY_WEIGHT = 1.0, 0.5


class GainDetector(Detector):
    ratios: dict[int, PooledDays] = {}  # by nominal wavelength
    # For the channels that come in counts: the ratios of their sound days. Radiances should give 1.
    counted: dict[int, Series] = {}

    def begin_day(self, context: Context) -> None:
        drop_lapsed(self.ratios, context.now.timestamp() - context.rules.health.evidence_days * DAY_S)

    def observe(self, observation: GainRatio, context: Context) -> None:
        channel_nm = nominal_nm(observation.wavelength_nm)
        if channel_nm not in self.ratios and len(self.ratios) >= _MOST_CHANNELS:
            return
        if observation.in_counts != (channel_nm in self.counted):  # a sky calibration has come, or gone
            self.ratios.pop(channel_nm, None)
            if self.counted.pop(channel_nm, None) is None:
                self.counted[channel_nm] = Series()
        weight = _CLEAR_WEIGHT if observation.sky_is_clear else _CLOUDY_WEIGHT
        self.ratios.setdefault(channel_nm, PooledDays()).add(observation.at_s, observation.ratio, weight)

    def signs(self, context: Context) -> Sequence[Sign]:
        limit, margin = context.rules.health.max_gain_difference, context.rules.health.gain_margin
        runs = {
            channel_nm: run
            for channel_nm, differences in self._differences(beyond=limit).items()
            if (run := steady_excess(differences, limit, margin, least_run(differences, limit)))
        }
        if not runs:
            return []
        worst_nm = max(sorted(runs), key=lambda channel_nm: abs(median(runs[channel_nm])))
        difference, days = round(median(runs[worst_nm]), 4), len(runs[worst_nm])
        evidence = {
            "gain_ratio": round(1 + difference, 4),
            "wavelength_nm": float(worst_nm),
            "channels": float(len(runs)),
            "days": float(days),
            "limit": limit,
        }
        expected = self._expected(worst_nm) or 1.0
        reference = f"its usual {expected:.2f} times the aureole gain" if expected != 1 else "the aureole gain"
        summary = (
            f"At {worst_nm} nm the sky gain reads {abs(difference):.1%} {'above' if difference > 0 else 'below'} "
            f"{reference} on the last {days} days with scans; the limit is {100 * limit:g}%."
        )
        began_at = self.ratios[worst_nm].days.onset(days, expected)
        return [Sign(evidence, summary, began_at, size=difference, wavelengths_nm=sorted(runs))]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        """The channel that showed the fault must be back, and no other may be off."""
        settings, differences = context.rules.health, self._differences()
        worst = differences.get(nominal_nm(episode.evidence["wavelength_nm"]), [])
        is_back = stays_within(worst, _CALM * settings.max_gain_difference, settings.recovery_days)
        return is_back and all(abs(other[-1]) <= settings.max_gain_difference for other in differences.values())

    def is_evaluated(self, context: Context) -> bool:
        return any(len(days) >= context.rules.health.recovery_days for days in self._differences().values())

    def end_day(self, context: Context) -> Mapping[str, float]:
        """The level of counts is their ratio over the usual one, which stands still while the fault is open."""
        against_usual = []
        for channel_nm, pooled in self.ratios.items():
            ratio = pooled.end_day()
            if ratio is None or channel_nm not in self.counted:
                continue
            if not context.episodes:
                learn(self.counted[channel_nm], pooled.at_s, ratio)
            if expected := self._expected(channel_nm):
                against_usual.append(ratio / expected)
        return {"gain_ratio": median(against_usual)} if against_usual else {}

    def on_cleared(self, episode: Episode, context: Context) -> None:
        for pooled in self.ratios.values():
            pooled.days.keep_last(context.rules.health.recovery_days)

    def after_maintenance(self, context: Context) -> Self:
        """A service can change the gains, so the usual ratios are learned afresh."""
        return type(self)()

    def after_gap(self, context: Context) -> Self:
        return type(self)(counted=self.counted)

    def _expected(self, channel_nm: int) -> float | None:
        return usual_value(self.counted[channel_nm]) if channel_nm in self.counted else 1.0

    def _differences(self, beyond: float = 0.0) -> dict[int, list[float]]:
        """Each day's ratio over the expected one, less 1, by channel: those whose last day is so far off or more."""
        return {
            channel_nm: [ratio / expected - 1 for ratio in pooled.days.values]
            for channel_nm, pooled in self.ratios.items()
            if pooled.days.values
            and (expected := self._expected(channel_nm))
            and abs(pooled.days.values[-1] / expected - 1) >= beyond
        }


FAULT = Fault(
    name="gain_mismatch",
    title="Gains disagree",
    subject="Gains",
    headline="the sky and aureole gains disagree",
    urgency=50,
    condition=lambda rules: (
        f"The two gains' radiances at 6° stay more than {rules.health.max_gain_difference * 100:g}% apart. "
        "In counts, their ratio stays that far from the deployment's usual one."
    ),
    how_to_check="A recent almucantar shows a step at 6°. A sudden change suggests a web or an insect, "
    "a slow one dirt.",
    remedies=(
        "Clear the collimator of webs and insects, and clean the windows.",
        "If the gains still differ, have the sky channels recalibrated.",
    ),
    size_unit="%",
    quantities=(
        Quantity(
            "gain_ratio",
            "Ratio of the gains, over what is expected",
            limits=lambda rules: around_one(rules.health.max_gain_difference),
        ),
    ),
    causes_rejections=True,
    shown_by=("almucantar", "principal_plane"),
    touches=("almucantar", "principal_plane"),
    observes=(GainRatio,),
    detector=GainDetector,
)
