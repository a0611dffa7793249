"""`sun_not_found`: triplets see no Sun, while the instrument's own scans or a neighbour show a clear sky."""

from collections.abc import Mapping

from processors.health.fault import Context, Fault, Quantity
from processors.health.faults.housekeeping.recurrence import RecurrenceDetector
from processors.observations import ClearSky, SunSearch

_OCCASION_S = 30 * 60  # one cloud can last this long, so the scans within it count once
_SAME_SKY_S = 20 * 60
_NEIGHBOUR_WITHIN_S = 3 * 60
_MISSES_IN_A_ROW = 2


class SunSearchDetector(RecurrenceDetector):
    """Its readings are the occasions on which the sky is known to have been clear."""

    A_DAY = 3
    AT_ONCE = 6
    TO_RECOVER = 1

    searched_s: int = 0
    found_s: int = 0
    misses: int = 0  # since the Sun was last found
    occasion_s: int = 0

    def observe(self, observation: SunSearch | ClearSky, context: Context) -> None:
        at_s = observation.at_s
        if isinstance(observation, ClearSky):
            self._count_clear_sky(at_s)
            return
        self.searched_s = at_s
        if observation.largest_counts >= context.rules.health.housekeeping.least_sun_counts:
            self.found_s, self.misses = at_s, 0
            sky_is_clear = observation.is_cloudless
        else:
            self.misses += 1
            sky_is_clear = self._is_new_occasion(at_s) and _a_neighbour_sees_the_sun(at_s, context)
        if sky_is_clear:
            self._count_clear_sky(at_s)

    def describe(self, worst_size: float | None, context: Context) -> tuple[str, dict[str, float]]:
        return "The triplets saw no Sun under a clear sky", {}

    def is_measured(self) -> bool:
        return self.searched_s > 0

    def end_day(self, context: Context) -> Mapping[str, float]:
        return {"sun_missed_share": self.today.troubled / self.today.readings} if self.today.readings else {}

    def _is_new_occasion(self, at_s: int) -> bool:
        return at_s - self.occasion_s >= _OCCASION_S

    def _count_clear_sky(self, at_s: int) -> None:
        was_found = at_s - self.found_s <= _SAME_SKY_S
        was_missed = not was_found and self.misses >= _MISSES_IN_A_ROW and at_s - self.searched_s <= _SAME_SKY_S
        if self._is_new_occasion(at_s) and (was_found or was_missed):
            self.occasion_s = at_s
            self.today.count(at_s, was_missed, size=self.today.troubled + 1)


def _a_neighbour_sees_the_sun(at_s: int, context: Context) -> bool:
    return any(
        isinstance(one, SunSearch) and one.is_cloudless and abs(one.at_s - at_s) <= _NEIGHBOUR_WITHIN_S
        for observations in context.neighbours().values()
        for one in observations
    )


FAULT = Fault(
    name="sun_not_found",
    title="Sun not found",
    subject="Finding the Sun",
    headline="it does not find the Sun under a clear sky",
    urgency=4,
    condition=lambda rules: SunSearchDetector.condition(
        f"Triplets stay under {rules.health.housekeeping.least_sun_counts:g} counts in every channel while an "
        "almucantar, or another instrument at the site, shows a clear sky. That happens, half an hour or more apart,",
        rules,
    ),
    how_to_check="On a clear day, watch the spot of sunlight on the collimator's target while the head tracks.",
    remedies=(
        "Clear the Sun's collimator and the four-quadrant window of webs, insects and dirt.",
        "Check the clock and the coordinates in the control box, and level and align the robot.",
    ),
    size_unit="times a day",
    quantities=(Quantity("sun_missed_share", "Share of clear skies with no Sun found"),),
    causes_rejections=True,
    shown_by=("direct_sun", "almucantar"),
    touches=("direct_sun",),
    observes=(SunSearch, ClearSky),
    detector=SunSearchDetector,
)
