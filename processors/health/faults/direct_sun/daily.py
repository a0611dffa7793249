"""What the detectors of `channel` and `light_loss` share: a day that grows, and when it is worth a look."""

from collections.abc import Mapping
from typing import Self

from msgspec import field

from processors.health.fault import Context, Detector
from processors.health.faults.direct_sun.observations import SunDay
from processors.health.faults.direct_sun.own_constants import OwnConstants
from processors.health.faults.direct_sun.trend import Depths

_SUSPECT_DAYS = 3


class DailyDetector(Detector):
    """A fault needs several days, so it is raised only on a day that began under suspicion.

    Such a day is judged each time it grows, and any other only once. So an episode's time never moves.
    """

    suspect_days: int = 0  # how many more days begin under suspicion
    serviced_s: int = 0
    constants: OwnConstants = field(default_factory=OwnConstants)

    @property
    def is_suspect(self) -> bool:
        return self.suspect_days > 0

    def note_suspicion(self, is_suspect: bool) -> None:
        """At the end of a day that was judged. Suspicion outlasts a day or two that tell nothing."""
        self.suspect_days = _SUSPECT_DAYS if is_suspect else max(self.suspect_days - 1, 0)

    def depths_to_judge(self, day: SunDay) -> Depths | None:
        """None where the day need not be judged yet, began before a service, or cannot be calibrated."""
        if not (day.is_last or self.is_suspect) or day.depths.unix_s[0] < self.serviced_s:
            return None
        return self.constants.calibrated(day.depths)

    def end_day(self, context: Context) -> Mapping[str, float]:
        self.constants.end_day()
        return {}

    def after_maintenance(self, context: Context) -> Self:
        """An open episode keeps the instrument's own constants, as only they can show that it is mended."""
        constants = self.constants if context.episodes else OwnConstants()
        return type(self)(serviced_s=int(context.now.timestamp()), constants=constants)

    def after_gap(self, context: Context) -> Self:
        return type(self)(constants=self.constants)
