"""`light_loss`: all channels lose light, as behind a dirty window."""

from collections.abc import Mapping, Sequence

from processors.calibration.losses import share_of
from processors.calibration.tracking import PartLoss, PresentLosses
from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.faults.lost_light import is_fault, is_mended, is_past_limit, sign_of, watched
from processors.health.model import Episode


class LightDetector(Detector):
    window: PartLoss | None = None
    is_settled: bool = False

    def observe(self, observation: PresentLosses, context: Context) -> None:
        self.window, self.is_settled = observation.parts[-1], observation.is_settled

    def signs(self, context: Context) -> Sequence[Sign]:
        settings = context.rules.health.direct_sun
        if self.window is None or not is_past_limit(self.window, settings):
            return []
        is_raised = self.is_settled and is_fault(self.window, settings)
        return [sign_of(self.window, context)] if is_raised or context.episodes else []

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        return self.is_settled and self.window is not None and is_mended(self.window, episode, context)

    def is_evaluated(self, context: Context) -> bool:
        if self.window is None:
            return False
        return self.window.is_proved or self.window.days >= context.rules.health.direct_sun.days

    def watch(self, context: Context) -> str | None:
        return " ".join(watched([self.window] if self.window else [], context)) or None

    def end_day(self, context: Context) -> Mapping[str, float]:
        if self.window is None or self.is_settled or not self.window.days:
            return {}
        return {"light_loss": share_of(self.window.loss)}


FAULT = Fault(
    name="light_loss",
    title="Light lost in all channels",
    subject="Windows",
    headline="all channels have lost light",
    urgency=20,
    condition=lambda rules: (
        f"On {rules.health.direct_sun.days} clear days the calibration history shows that all channels have "
        f"lost or gained {100 * rules.health.direct_sun.max_light_loss:g}% of their light or more."
    ),
    how_to_check="Open a clear day: every channel has the same hump at noon, day after day. A sudden onset suggests a "
    "web, an insect or dried rain, and a slow one dust or ageing. A dip at noon means that the constants are too low.",
    remedies=(
        "Look through the collimator, clear it of webs and insects, and clean the windows.",
        "Check that the constants in use are this instrument's latest.",
        "If the loss stays, have the instrument recalibrated.",
    ),
    size_unit="%",
    # The history itself raises the fault, so the quantity has no limit to creep toward.
    quantities=(Quantity("light_loss", "Light lost in all channels", "%", noisy=True),),
    shown_by=("direct_sun",),
    touches=("direct_sun",),
    observes=(PresentLosses,),
    detector=LightDetector,
)
