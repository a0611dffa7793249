"""`channel`: one channel drifts, jumps, dies or stays negative."""

from collections.abc import Mapping, Sequence
from statistics import median

from msgspec import field

from processors.health.fault import Context, Fault, Quantity, Sign
from processors.health.faults.direct_sun.channel_signs import failure_sign, loss_sign
from processors.health.faults.direct_sun.daily import DailyDetector
from processors.health.faults.direct_sun.failures import Failure, Failures
from processors.health.faults.direct_sun.neighbours import excess_over_neighbours
from processors.health.faults.direct_sun.observations import ChannelState, ChannelStates, SunDay
from processors.health.faults.direct_sun.odd_channels import NATURAL_FLAT_SLOPE, OddChannel, Slopes, day_excesses
from processors.health.faults.direct_sun.trend import Trend, excess_of, share_lost
from processors.health.model import Episode

_WINDOW_DAYS = 12
_SIZE_DAYS = 5
_CALM = 0.55  # of the limit: a channel within this needs no closer look, and counts as mended
_SLIGHT = 1.5  # of the limit
_LEFT_WHEN_MENDED = 0.4  # of the fault
_SUSPECT = 0.8  # of the limit
_GAIN_ALLOWANCE = 4 / 3  # assured data show larger gains than losses, in thick smoke
# A faulty channel leaves a gap in the spectrum, so a second must pass higher limits.
_BESIDE_A_FAULT = 1.4
_DAYS_MORE_WITH_NO_STEP = 2  # unless the loss is twice the limit


class ChannelDetector(DailyDetector):
    trends: list[Trend] = []  # oldest first
    has_today: bool = False
    odd: list[OddChannel] = []  # what the days up to the latest show, or nearly show
    failures: Failures = field(default_factory=Failures)  # of the channels by themselves
    differences: Failures = field(default_factory=Failures)  # from a neighbour
    beside: dict[int, float] = {}  # today's excess over the neighbours
    sound_today: list[int] = []
    sound_days: dict[int, int] = {}  # whole days in a row, for the channels at fault

    def observe(self, observation: SunDay | ChannelStates, context: Context) -> None:
        if isinstance(observation, ChannelStates):
            if observation.began_s >= self.serviced_s:
                self.failures.note_day(observation)
                self.sound_today = [nm for nm in _faulty_nm(context) if self._works(nm, observation)]
            return
        depths = self.depths_to_judge(observation)
        if depths is None or depths.trend is None:
            return
        earlier = self.trends[:-1] if self.has_today else self.trends
        self.trends, self.has_today = [*earlier, depths.trend][-_WINDOW_DAYS:], True
        self.odd = self._odd_channels(context)
        if observation.is_last:
            self.beside = excess_over_neighbours(depths, context)

    def signs(self, context: Context) -> Sequence[Sign]:
        signs = {nm: failure_sign(nm, failure) for nm, failure in self._lasting_failures(context).items()}
        todays = self.odd if self.has_today else []
        for one in todays:
            if one.is_known or (self.is_suspect and _is_proved(one, context)):
                signs[one.wavelength_nm] = loss_sign(one, context.rules)
        return [signs[nm] for nm in sorted(signs)]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        """A slight fault needs twice the days, as its single days scatter across the limit."""
        health = context.rules.health
        is_slight = abs(episode.size or 1.0) < _SLIGHT * health.direct_sun.max_channel_loss
        return self.sound_days.get(episode.wavelengths_nm[0], 0) >= health.recovery_days * (2 if is_slight else 1)

    def is_evaluated(self, context: Context) -> bool:
        return len(self.trends) >= context.rules.health.direct_sun.days

    def watch(self, context: Context) -> str | None:
        sentences = [failure.in_words(nm) for nm, failure in sorted(self.failures.by_nm.items()) if failure.days > 1]
        sentences += [loss_sign(one, context.rules).summary for one in self.odd if one.days > 1]
        return " ".join(sentences) or None

    def end_day(self, context: Context) -> Mapping[str, float]:
        super().end_day(context)
        today = day_excesses(self.trends[-1], _faulty_nm(context)) if self.has_today else {}
        self._compare_with_neighbours(today, context)
        self._review_episodes(today, context)
        if self.has_today:
            new = (one for one in self.odd if not one.is_known)
            self.note_suspicion(any(_is_proved(one, context, _SUSPECT, days_to_come=1) for one in new))
        self.has_today, self.beside, self.sound_today = False, {}, []
        if not today:
            return {}
        excess, _ = max(today.values(), key=lambda found: abs(found[0]) / found[1])
        return {"channel_loss": share_lost(excess)}

    def on_raised(self, episode: Episode, context: Context) -> None:
        self.sound_days[episode.wavelengths_nm[0]] = 0

    def on_cleared(self, episode: Episode, context: Context) -> None:
        self.trends, self.odd = self.trends[-context.rules.health.recovery_days :], []
        self.differences.by_nm.pop(episode.wavelengths_nm[0], None)
        del self.sound_days[episode.wavelengths_nm[0]]

    def _odd_channels(self, context: Context) -> list[OddChannel]:
        """The best finding for each channel. A step names its channel more surely than an offset, so it comes first."""
        settings, faulty_nm = context.rules.health.direct_sun, _faulty_nm(context)
        today = day_excesses(self.trends[-1], faulty_nm)
        limit = excess_of(min(settings.max_channel_step, settings.max_channel_loss))
        if all(abs(excess) < _CALM * limit for excess, _ in today.values()):
            return []
        slopes = Slopes(self.trends, faulty_nm, settings)
        found = list(slopes.steps(_SUSPECT * limit))
        stepped_nm = {one.wavelength_nm for one in found}
        offsets = slopes.offsets(_SUSPECT * limit)
        found += [one for one in offsets if not stepped_nm or one.wavelength_nm in stepped_nm]
        found.sort(key=lambda one: (_is_proved(one, context), one.step is not None, one.days))
        best = {one.wavelength_nm: one for one in found}
        for episode in context.episodes:
            nm, began_s = episode.wavelengths_nm[0], int((episode.began_at or episode.raised_at).timestamp())
            if episode.losses and nm in today and not _is_mended(today[nm], episode, context):
                days = max(sum(trend.began_s >= began_s for trend in self.trends[-_SIZE_DAYS:]), 1)
                best[nm] = OddChannel(nm, *slopes.excess(nm, days), None, days, began_s, is_known=True)
        return list(best.values())

    def _lasting_failures(self, context: Context) -> dict[int, Failure]:
        failures = self.differences.by_nm | self.failures.by_nm
        lasting = {nm: one for nm, one in failures.items() if one.days >= context.rules.health.direct_sun.days}
        return {nm: one for nm, one in lasting.items() if not self._has_other_cause(nm, one, context)}

    def _has_other_cause(self, wavelength_nm: int, failure: Failure, context: Context) -> bool:
        """Whether something other than this channel may have made its failure, or a loss describes it better."""
        flat_slope = median(trend.flat_slope for trend in self.trends[-2:]) if self.trends else 0.0
        has_loss = any(episode.losses and episode.wavelengths_nm == [wavelength_nm] for episode in context.episodes)
        if failure.condition == "missing":
            return self.failures.is_screened
        if failure.condition == "negative":
            return has_loss or flat_slope < -NATURAL_FLAT_SLOPE
        if failure.condition == "off_spectrum":
            others_nm = set(_faulty_nm(context)) - {wavelength_nm}
            return has_loss or bool(self.odd or others_nm) or abs(flat_slope) > NATURAL_FLAT_SLOPE
        return has_loss and failure.condition == "differs"

    def _works(self, wavelength_nm: int, states: ChannelStates) -> bool:
        """After a service a channel may be gone for good, and is then no longer missed."""
        is_gone = wavelength_nm not in self.failures.known_nm
        return is_gone or states.by_nm.get(wavelength_nm, ChannelState("missing")).condition == "sound"

    def _compare_with_neighbours(self, today: Mapping[int, tuple[float, float]], context: Context) -> None:
        """The difference tells the channel. The instrument's own other channels tell which of the two is at fault."""
        settings = context.rules.health.direct_sun
        shared = {nm: excess for nm, excess in self.beside.items() if nm in today}
        if not shared or abs(median(shared.values())) > _CALM * excess_of(settings.max_light_loss):
            return
        limit, worst_nm = excess_of(settings.max_channel_loss), max(shared, key=lambda nm: abs(shared[nm]))
        for nm, difference in shared.items():
            own = today[nm][0] if difference > 0 else -today[nm][0]
            differs = nm == worst_nm and abs(difference) >= limit and own >= _CALM * limit
            state = ChannelState("differs", share_lost(difference)) if differs else ChannelState("sound")
            self.differences.note(nm, state, self.trends[-1].began_s)

    def _review_episodes(self, today: Mapping[int, tuple[float, float]], context: Context) -> None:
        """Count the sound days of each channel at fault."""
        for episode in context.episodes:
            nm = episode.wavelengths_nm[0]
            is_still_off = nm in today and not _is_mended(today[nm], episode, context)
            was_tested = nm in (today if episode.losses else self.sound_today)
            if is_still_off or nm in self.failures.by_nm:
                self.sound_days[nm] = 0
            elif was_tested:
                self.sound_days[nm] = self.sound_days.get(nm, 0) + 1


def _faulty_nm(context: Context) -> tuple[int, ...]:
    return tuple(episode.wavelengths_nm[0] for episode in context.episodes)


def _is_mended(found: tuple[float, float], episode: Episode, context: Context) -> bool:
    """Whether a day's excess is calm. After a large fault it need only be back within the limit."""
    limit = excess_of(context.rules.health.direct_sun.max_channel_loss)
    allowed = min(max(_CALM * limit, abs(excess_of(episode.size or 1.0)) * _LEFT_WHEN_MENDED), limit)
    return abs(found[0]) < allowed


def _is_proved(odd: OddChannel, context: Context, share_of_limit: float = 1.0, days_to_come: int = 0) -> bool:
    """Whether a finding is large enough, and has lasted long enough, to be a fault."""
    settings = context.rules.health.direct_sun
    loss_limit = share_of_limit * excess_of(settings.max_channel_loss) * (_GAIN_ALLOWANCE if odd.excess < 0 else 1)
    step_limit = share_of_limit * excess_of(settings.max_channel_step)
    days = odd.days + days_to_come
    if odd.step is None:
        is_large = abs(odd.excess) >= loss_limit
        if context.episodes:
            is_large = abs(odd.excess) >= _BESIDE_A_FAULT * max(loss_limit, settings.significance * odd.uncertainty)
        days_more = _DAYS_MORE_WITH_NO_STEP if abs(odd.excess) < 2 * loss_limit else 0
        return is_large and days >= settings.days + days_more
    if context.episodes:
        is_large = abs(odd.step) >= step_limit * _BESIDE_A_FAULT
    else:
        is_large = abs(odd.step) >= step_limit or abs(odd.excess) >= loss_limit
    return is_large and days >= settings.days


FAULT = Fault(
    name="channel",
    title="Faulty channel",
    subject="Channels",
    headline="one channel is at fault",
    urgency=40,
    condition=lambda rules: (
        f"On {rules.health.direct_sun.days} clear days one channel has lost or gained more than "
        f"{100 * rules.health.direct_sun.max_channel_loss:g}% of its light against the others, or has stepped by "
        f"{100 * rules.health.direct_sun.max_channel_step:g}%. Or it is dead, missing, frozen, negative or off the "
        "spectrum on as many days."
    ),
    how_to_check="Open a clear day: the channel has a hump or a dip at noon that the others lack. A slow drift is an "
    "ageing filter. A jump is dirt or moisture on the filter, a slipping filter wheel, or a wrong constant.",
    remedies=(
        "Check the channel's constant in the register and, at 1020 nm, its temperature coefficient.",
        "Clean the windows, and check the head's cable and desiccant.",
        "Have the filter replaced and the instrument recalibrated.",
    ),
    size_unit="%",
    # One day scatters too much for a creep toward the limit to mean anything, so the quantity has none.
    quantities=(Quantity("channel_loss", "Light lost by the channel furthest from the others", "%", noisy=True),),
    shown_by=("direct_sun",),
    touches=("direct_sun", "almucantar", "principal_plane"),
    observes=(SunDay, ChannelStates),
    detector=ChannelDetector,
)
