"""`sky_calibration`: the sky is steadily brighter than the optical depth allows, so the albedos stay above 1."""

from collections.abc import Mapping, Sequence
from statistics import median

from processors.channels import nominal_nm
from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.model import Episode
from processors.health.pooling import PooledDays
from processors.health.series import DAY_S, stays_within, steady_excess
from processors.observations import SkyExcess

_LEAST_DAYS = 3  # thin cirrus or a wrong optical depth can last a day or two
_OCCASION_WEIGHT = 0.5  # two series make a day
_CALM = 0.5  # of the limit: the excess at which the fault clears
_MOST_CHANNELS = 12


class SkyCalibrationDetector(Detector):
    excesses: dict[int, PooledDays] = {}  # by nominal wavelength

    def begin_day(self, context: Context) -> None:
        before_s = context.now.timestamp() - context.rules.health.evidence_days * DAY_S
        self.excesses = {channel_nm: days for channel_nm, days in self.excesses.items() if days.at_s >= before_s}

    def observe(self, observation: SkyExcess, context: Context) -> None:
        channel_nm = nominal_nm(observation.wavelength_nm)
        if channel_nm in self.excesses or len(self.excesses) < _MOST_CHANNELS:
            pooled = self.excesses.setdefault(channel_nm, PooledDays())
            pooled.add(observation.at_s, observation.share, _OCCASION_WEIGHT)

    def signs(self, context: Context) -> Sequence[Sign]:
        limit = context.rules.health.max_sky_excess
        runs = {
            channel_nm: run
            for channel_nm, pooled in self.excesses.items()
            if len(run := steady_excess(pooled.days.values, limit, margin=limit, least=_LEAST_DAYS)) >= _LEAST_DAYS
        }
        if not runs:
            return []
        worst_nm = max(sorted(runs), key=lambda channel_nm: median(runs[channel_nm]))
        excess, days = round(median(runs[worst_nm]), 4), len(runs[worst_nm])
        evidence = {
            "sky_excess": excess,
            "wavelength_nm": float(worst_nm),
            "channels": float(len(runs)),
            "days": float(days),
            "limit": limit,
        }
        summary = (
            f"At {worst_nm} nm the retrieved albedo stayed above 1 on the last {days} days with retrievals: the sky "
            f"reads at least {excess:.0%} brighter than the Sun's optical depth allows; the limit is {100 * limit:g}%."
        )
        began_at = self.excesses[worst_nm].days.onset(days)
        return [Sign(evidence, summary, began_at, size=excess, wavelengths_nm=sorted(runs))]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        """Absorbing aerosol hides the excess, so the channel must be back for longer than after other faults."""
        settings = context.rules.health
        worst = self.excesses.get(nominal_nm(episode.evidence["wavelength_nm"]))
        calm, days = _CALM * settings.max_sky_excess, max(settings.recovery_days, _LEAST_DAYS)
        is_back = worst is not None and stays_within(worst.days.values, calm, days)
        latest = [pooled.days.values[-1] for pooled in self.excesses.values() if pooled.days.values]
        return is_back and max(latest) <= settings.max_sky_excess

    def is_evaluated(self, context: Context) -> bool:
        return any(len(pooled.days.values) >= _LEAST_DAYS for pooled in self.excesses.values())

    def end_day(self, context: Context) -> Mapping[str, float]:
        levels = [level for pooled in self.excesses.values() if (level := pooled.end_day()) is not None]
        return {"sky_excess": max(levels)} if levels else {}

    def on_cleared(self, episode: Episode, context: Context) -> None:
        for pooled in self.excesses.values():
            pooled.days.keep_last(_LEAST_DAYS)


FAULT = Fault(
    name="sky_calibration",
    title="Sky and Sun calibrations disagree",
    subject="Sky calibration",
    headline="the sky reads too bright for the optical depth",
    urgency=65,
    condition=lambda rules: (
        f"On {_LEAST_DAYS} days or more, a channel's retrieved albedo stays so far above 1 that its radiances must be "
        f"over {rules.health.max_sky_excess * 100:g}% too high. It is checked only where the retrieval is on."
    ),
    how_to_check="Run `aureole check --retrieve` on recent files. An excess at every height of the Sun points to the "
    "sky calibration. One that grows toward noon points to the Sun's constant, or to a brighter ground than was set.",
    remedies=(
        "Check the sky constants in the register, and the site's `retrieval.surface_albedo`.",
        "Check the Sun's constant against a Langley day or a neighbour.",
        "Have the sky channels recalibrated on an integrating sphere.",
    ),
    size_unit="%",
    quantities=(
        Quantity(
            "sky_excess",
            "Sky radiance beyond an albedo of 1",
            "%",
            limits=lambda rules: (None, rules.health.max_sky_excess),
            noisy=True,
        ),
    ),
    shown_by=("almucantar",),
    touches=("almucantar", "principal_plane"),
    observes=(SkyExcess,),
    detector=SkyCalibrationDetector,
)
