"""A toy fault: the head nods, so that the vertical error changes its sign from cross to cross."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.model import Episode
from processors.observations import Centring

LEAST_NODS = 3


class NoddingDetector(Detector):
    errors_deg: list[float] = []

    def observe(self, observation: Centring, context: Context) -> None:
        if observation.is_valid and observation.collimator == "visible":
            self.errors_deg = [*self.errors_deg[-20:], observation.axes[0].error_deg]

    def signs(self, context: Context) -> Sequence[Sign]:
        nods = self.nods()
        return [Sign({"nods": nods}, f"The head nodded {nods} times.", size=nods)] if nods >= LEAST_NODS else []

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        return self.nods() == 0

    def is_evaluated(self, context: Context) -> bool:
        return len(self.errors_deg) > LEAST_NODS

    def end_day(self, context: Context) -> Mapping[str, float]:
        return {"nods": self.nods()}

    def nods(self) -> int:
        return sum(one * other < 0 for one, other in pairwise(self.errors_deg))


FAULT = Fault(
    name="nodding",
    title="Head nods",
    subject="Steady head",
    headline="its head nods",
    urgency=90,
    condition=lambda rules: f"The vertical error changed its sign {LEAST_NODS} times.",
    how_to_check="Watch the head from the side.",
    remedies=("Tell it to hold still.",),
    quantities=(Quantity("nods", "Nods of the head", limits=lambda rules: (None, LEAST_NODS)),),
    shown_by=("cross",),
    touches=("cross",),
    observes=(Centring,),
    detector=NoddingDetector,
)
