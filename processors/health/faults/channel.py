"""`channel`: one channel drifts, jumps, dies or stays negative."""

import math
from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from processors.calibration.losses import share_of
from processors.calibration.tracking import PartLoss, PresentLosses
from processors.channels import ChannelName
from processors.health.fault import Bounds, Context, Detector, Fault, Quantity, Sign
from processors.health.faults.lost_light import is_fault, is_mended, is_nearly_fault, is_past_limit, sign_of, watched
from processors.health.model import Episode
from processors.health.series import moment
from processors.observations import ChannelState, ChannelStates, Condition
from processors.rules import Rules

_WORDS: dict[Condition, str] = {
    "dead": "has seen no light while the others saw the Sun",
    "missing": "has given no value while the others did",
    "negative": "has given a negative optical depth",
    "off_spectrum": "has lain off the spectrum of the others",
    "frozen": "has given one and the same value while the others changed",
}
_BESIDE_ANOTHER = 1.4  # a faulty channel leaves a gap in the spectrum, so a second must stand out this much more
_SPARED = 1.5  # times the window's loss
_MOST_CHANNELS = 16


class Streak(Struct, array_like=True, frozen=True, gc=False):
    """The days in a row on which a channel has been sound, or has failed outright."""

    condition: Condition
    value: float | None
    began_s: int
    days: int = 1

    def continues(self, state: ChannelState) -> bool:
        if state.condition == "frozen":
            return state.value == self.value
        return (state.condition == "sound") == (self.condition == "sound")

    def in_words(self, wavelength_nm: int) -> str:
        return f"The {wavelength_nm} nm channel {_WORDS[self.condition]}, on the last {self.days} clear days."

    def sign(self, wavelength_nm: int) -> Sign:
        evidence = {"wavelength_nm": float(wavelength_nm), "days": float(self.days)}
        has_no_light = self.condition in ("dead", "missing")
        if self.value is not None and not has_no_light:
            evidence["frozen_at" if self.condition == "frozen" else "aod"] = self.value
        size, part = 1.0 if has_no_light else None, str(ChannelName(wavelength_nm))
        return Sign(evidence, self.in_words(wavelength_nm), moment(self.began_s), size, part, [wavelength_nm])


class ChannelDetector(Detector):
    losses: list[PartLoss] = []
    explains_depths: bool = False  # some loss is proved, which can put any channel below zero or off the spectrum
    is_settled: bool = False
    streaks: dict[int, Streak] = {}  # by nominal wavelength
    is_screened: bool = False  # by AERONET, which removes channels itself

    def observe(self, observation: PresentLosses | ChannelStates, context: Context) -> None:
        if isinstance(observation, ChannelStates):
            self._note_states(observation)
            return
        *channels, window = observation.parts
        self.losses = [own for channel in channels if (own := _own_loss(channel, window, context))]
        self.explains_depths = any(part.is_proved for part in observation.parts)
        self.is_settled = observation.is_settled

    def signs(self, context: Context) -> Sequence[Sign]:
        settings, open_parts = context.rules.health.direct_sun, {episode.part for episode in context.episodes}
        past_limit = sorted((loss for loss in self.losses if is_past_limit(loss, settings)), key=_deviations)
        signs = []
        for loss in past_limit:
            is_plain = loss is past_limit[-1] or _deviations(loss) >= _BESIDE_ANOTHER * settings.significance
            if str(loss.part) in open_parts or (self.is_settled and is_plain and is_fault(loss, settings)):
                signs.append(sign_of(loss, context))
        signs += [streak.sign(nm) for nm, streak in self.streaks.items() if self._has_failed(streak, settings.days)]
        return list({sign.part: sign for sign in signs}.values())

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        health = context.rules.health
        loss = next((loss for loss in self.losses if str(loss.part) == episode.part), None)
        streak = self.streaks.get(episode.wavelengths_nm[0])
        if loss and not has_failed_outright(episode):
            return self.is_settled and is_mended(loss, episode, context)
        if streak is None:  # after a service a channel may be gone for good
            return any(other.days >= health.recovery_days for other in self.streaks.values())
        is_off = loss is not None and is_past_limit(loss, health.direct_sun)
        return streak.condition == "sound" and streak.days >= health.recovery_days and not is_off and bool(self.losses)

    def is_evaluated(self, context: Context) -> bool:
        return any(loss.is_proved or loss.days >= context.rules.health.direct_sun.days for loss in self.losses)

    def watch(self, context: Context) -> str | None:
        failing = [one.in_words(nm) for nm, one in self.streaks.items() if one.condition != "sound" and one.days > 1]
        return " ".join(failing + watched(self.losses, context)) or None

    def end_day(self, context: Context) -> Mapping[str, float]:
        if self.is_settled or not any(loss.days for loss in self.losses):
            return {}
        proved = [loss.loss for loss in self.losses if loss.is_proved]
        return {"channel_loss": share_of(max(proved, key=abs, default=0.0))}

    def _note_states(self, states: ChannelStates) -> None:
        """A day on which a channel's condition is unclear neither lengthens its streak nor ends it."""
        self.is_screened = states.is_screened
        for nm in sorted({*self.streaks, *states.by_nm})[:_MOST_CHANNELS]:
            state, streak = states.by_nm.get(nm, ChannelState("missing")), self.streaks.get(nm)
            if state.condition == "unclear":
                self.streaks.setdefault(nm, Streak("sound", None, states.began_s, days=0))
            elif streak and streak.continues(state):
                self.streaks[nm] = Streak(*state, streak.began_s, streak.days + 1)
            else:
                self.streaks[nm] = Streak(*state, states.began_s)

    def _has_failed(self, streak: Streak, days: int) -> bool:
        if streak.condition == "sound" or streak.days < days:
            return False
        if streak.condition == "missing":
            return not self.is_screened
        return streak.condition in ("dead", "frozen") or not self.explains_depths


def has_failed_outright(episode: Episode) -> bool:
    """Whether this is a channel's fault that no loss of light describes, so that nothing puts its values right."""
    return episode.fault == FAULT.name and "channel_loss" not in episode.evidence


def _own_loss(channel: PartLoss, window: PartLoss, context: Context) -> PartLoss | None:
    """A channel answers for all of its loss, but for what `light_loss` names.

    None where it stands out only because the others' window is dirty, as 1640 nm may in its own tube.
    """
    if not (channel.is_proved and window.is_proved):
        return channel
    if is_nearly_fault(window, context.rules.health.direct_sun):
        return None if -_SPARED * window.loss < channel.loss < 0 else channel
    uncertainty = math.hypot(channel.uncertainty, window.uncertainty)
    return replace(channel, loss=round(channel.loss + window.loss, 4), uncertainty=uncertainty)


def _deviations(loss: PartLoss) -> float:
    return abs(loss.loss) / loss.uncertainty


def _limits(rules: Rules) -> Bounds:
    return -rules.health.direct_sun.max_channel_loss, rules.health.direct_sun.max_channel_loss


FAULT = Fault(
    name="channel",
    title="Faulty channel",
    subject="Channels",
    headline="one channel is at fault",
    urgency=40,
    condition=lambda rules: (
        f"On {rules.health.direct_sun.days} clear days the calibration history shows that one channel has lost or "
        f"gained {100 * rules.health.direct_sun.max_channel_loss:g}% of its light or more, and the others have "
        "not. Or it is dead, missing, frozen, negative or off the spectrum on as many days."
    ),
    how_to_check="Open a clear day: the channel has a hump or a dip at noon that the others lack. A slow drift is an "
    "ageing filter. A jump is dirt or moisture on the filter, a slipping filter wheel, or a wrong constant.",
    remedies=(
        "Check the channel's constant in the register and, at 1020 nm, its temperature coefficient.",
        "Clean the windows, and check the head's cable and desiccant.",
        "Have the filter replaced and the instrument recalibrated.",
    ),
    size_unit="%",
    quantities=(Quantity("channel_loss", "Largest proved loss of light in one channel", "%", _limits, noisy=True),),
    shown_by=("direct_sun",),
    touches=("direct_sun", "almucantar", "principal_plane"),
    observes=(PresentLosses, ChannelStates),
    detector=ChannelDetector,
)
