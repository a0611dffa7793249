"""`light_loss`: all channels lose light, as behind a dirty window."""

import math
from collections.abc import Mapping, Sequence
from operator import itemgetter
from statistics import median
from typing import NamedTuple

from msgspec.structs import replace

from processors.health.fault import Context, Fault, Quantity, Sign
from processors.health.faults.direct_sun.daily import DailyDetector
from processors.health.faults.direct_sun.flat_part import FlatDay, flat_day
from processors.health.faults.direct_sun.neighbours import excess_over_neighbours
from processors.health.faults.direct_sun.observations import SunDay
from processors.health.faults.direct_sun.trend import Depths, excess_of, share_lost
from processors.health.model import Episode, Loss
from processors.health.series import moment

_WINDOW_DAYS = 10
_SIZE_DAYS = 5
_DUST_MARGIN = 1.0  # standard errors added to the significance, as dust can follow the Sun for days
_NEIGHBOUR_ERROR = 0.015
_CALM = 0.6  # of the limit: the loss below which a day is sound
_SUSPECT = 0.8  # of the limit
_MOST_SAY = 4.0
_CEILING_ERROR = 0.02  # a sound channel's constant can be off by this much


class _Run(NamedTuple):
    """The last days taken together."""

    excess: float
    uncertainty: float
    shown_on: Sequence[FlatDay]


class LightDetector(DailyDetector):
    days: list[FlatDay] = []  # oldest first
    sound_days: int = 0  # whole days in a row
    has_today: bool = False

    def observe(self, observation: SunDay, context: Context) -> None:
        depths = self.depths_to_judge(observation)
        if depths is None or (day := flat_day(depths)) is None:
            return
        earlier = self.days[:-1] if self.has_today else self.days
        self.days, self.has_today = [*earlier, _with_neighbours(day, depths, context)][-_WINDOW_DAYS:], True

    def signs(self, context: Context) -> Sequence[Sign]:
        if context.episodes:
            run = self._since_onset(context.episodes[0], context)
        else:
            run = self._faulty_run(context) if self.is_suspect and self.has_today else None
        return [_sign(run, context)] if run else []

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        return self.sound_days >= context.rules.health.recovery_days

    def is_evaluated(self, context: Context) -> bool:
        return len(self.days) >= context.rules.health.direct_sun.days

    def watch(self, context: Context) -> str | None:
        run = self._faulty_run(context, _SUSPECT, days_to_come=1)
        if run is None or len(run.shown_on) < 2:
            return None
        return f"All channels seem to {_in_words(share_lost(run.excess))} on the last {len(run.shown_on)} clear days."

    def end_day(self, context: Context) -> Mapping[str, float]:
        super().end_day(context)
        if not self.has_today:
            return {}
        today, limit = self.days[-1], excess_of(context.rules.health.direct_sun.max_light_loss)
        if context.episodes and self._is_sound(today, context):
            self.sound_days += 1
        elif abs(today.excess) > today.uncertainty:
            self.sound_days = 0
        self.note_suspicion(not context.episodes and self._faulty_run(context, _SUSPECT, days_to_come=1) is not None)
        self.has_today = False
        return {"light_loss": share_lost(today.excess)} if today.uncertainty < limit else {}

    def on_raised(self, episode: Episode, context: Context) -> None:
        self.sound_days = 0

    def on_cleared(self, episode: Episode, context: Context) -> None:
        self.days, self.sound_days = self.days[-context.rules.health.recovery_days :], 0

    def _since_onset(self, episode: Episode, context: Context) -> _Run | None:
        """The open episode's latest days, if today still shows it."""
        began_s = int((episode.began_at or episode.raised_at).timestamp())
        days = [day for day in self.days[-_SIZE_DAYS:] if day.began_s >= began_s]
        if not (self.has_today and days) or self._is_sound(days[-1], context):
            return None
        run = _together(days)
        return run if days[-1] in run.shown_on and run.excess * (episode.size or 0.0) > 0 else None

    def _is_sound(self, day: FlatDay, context: Context) -> bool:
        """Whether the day rules out the open episode, by its ceiling or by a precise slope."""
        calm = _CALM * excess_of(context.rules.health.direct_sun.max_light_loss)
        excess = excess_of(context.episodes[0].size or 0.0)
        if excess < 0:
            return day.ceiling > -calm and day.excess - excess > 2 * day.uncertainty
        is_ruled_out = day.ceiling < excess / 2 or excess - day.excess > 3 * day.uncertainty
        return day.excess < calm and is_ruled_out

    def _faulty_run(self, context: Context, share_of_limit: float = 1.0, days_to_come: int = 0) -> _Run | None:
        """The likeliest run of recent days that shows a loss, or a gain."""
        settings = context.rules.health.direct_sun
        limit = share_of_limit * excess_of(settings.max_light_loss)
        significance = share_of_limit * (settings.significance + _DUST_MARGIN)
        if not self.days or abs(self.days[-1].excess) < limit / 2:
            return None
        runs = []
        for start in range(len(self.days)):
            days = self.days[start:]
            run = _together(days)
            is_large = abs(run.excess) >= max(limit, significance * run.uncertainty)
            has_lasted = len(run.shown_on) + days_to_come >= settings.days
            if is_large and has_lasted and _is_steady(run, days, limit):
                runs.append((_likelihood(run.excess, days), run))
        return max(runs, key=itemgetter(0))[1] if runs else None


def _likelihood(excess: float, days: Sequence[FlatDay]) -> float:
    """The logarithm of how much likelier the days are with this excess than with none. No one day decides."""
    ratios = (excess * (day.excess - excess / 2) / day.uncertainty**2 for day in days)
    return sum(min(max(ratio, -_MOST_SAY), _MOST_SAY) for ratio in ratios)


def _together(days: Sequence[FlatDay]) -> _Run:
    """The weighted mean of the days that show at least half of it, as a morning's haze can hide any loss.

    Aerosol tends to repeat its daily course, so n days count only as √n.
    """
    shown_on = _showing(days, median(day.excess for day in days))
    while True:
        weights = [day.uncertainty**-2 for day in shown_on]
        excess = sum(weight * day.excess for weight, day in zip(weights, shown_on, strict=True)) / sum(weights)
        still_shown_on = _showing(shown_on, excess)
        if len(still_shown_on) == len(shown_on):
            return _Run(excess, math.sqrt(math.sqrt(len(shown_on)) / sum(weights)), shown_on)
        shown_on = still_shown_on


def _showing(days: Sequence[FlatDay], excess: float) -> list[FlatDay]:
    """The days with at least half this excess, in its direction."""
    return [day for day in days if day.excess * excess >= excess**2 / 2]


def _is_steady(run: _Run, days: Sequence[FlatDay], limit: float) -> bool:
    """Whether the first day, the last and most between show it, and the ceilings bear it out.

    Many a day's slope is negative, as the morning's haze clears. So a gain needs negative depths as proof.
    """
    if days[0] not in run.shown_on or days[-1] not in run.shown_on or 2 * len(run.shown_on) <= len(days):
        return False
    if run.excess < 0:
        return median(day.ceiling for day in run.shown_on) < -_CALM * limit
    return min(day.ceiling for day in days) >= run.excess / 2 + _CEILING_ERROR


def _with_neighbours(day: FlatDay, depths: Depths, context: Context) -> FlatDay:
    """Dirt only adds depth, so of two instruments the higher has lost light, if its own day allows that."""
    differences = excess_over_neighbours(depths, context)
    if not differences:
        return day
    excess = min(median(differences.values()), day.ceiling)
    is_large = excess >= _CALM * excess_of(context.rules.health.direct_sun.max_light_loss)
    if is_large and day.uncertainty > _NEIGHBOUR_ERROR and abs(excess - day.excess) <= 3 * day.uncertainty:
        return replace(day, excess=round(excess, 4), uncertainty=_NEIGHBOUR_ERROR, by_neighbour=True)
    return day


def _in_words(loss: float) -> str:
    return f"lose {loss:.0%} of their light" if loss > 0 else f"read {-loss:.0%} more light than their constants allow"


def _sign(run: _Run, context: Context) -> Sign:
    loss, limit = share_lost(run.excess), context.rules.health.direct_sun.max_light_loss
    beside = sum(day.by_neighbour for day in run.shown_on)
    evidence = {
        "light_loss": loss,
        "uncertainty": round(run.uncertainty * (1 - loss), 4),
        "aod_error_at_air_mass_1": round(run.excess, 4),
        "days": float(len(run.shown_on)),
        "days_beside_a_neighbour": float(beside),
        "limit": limit,
    }
    summary = (
        f"All channels {_in_words(loss)} on the last {len(run.shown_on)} clear days"
        f"{', also against the instrument beside it' if beside else ''}; the limit is {100 * limit:g}%. "
        f"The optical depth is too {'high' if loss > 0 else 'low'} by {abs(run.excess):.2f} over the air mass."
    )
    return Sign(evidence, summary, moment(run.shown_on[0].began_s), size=loss, losses=[Loss(None, loss)])


FAULT = Fault(
    name="light_loss",
    title="Light lost in all channels",
    subject="Windows",
    headline="all channels have lost light",
    urgency=20,
    condition=lambda rules: (
        f"On {rules.health.direct_sun.days} clear days the optical depth of all channels rises toward noon as if "
        f"more than {100 * rules.health.direct_sun.max_light_loss:g}% of the light were lost, or falls below zero "
        "as if as much were gained."
    ),
    how_to_check="Open a clear day: every channel has the same hump at noon, day after day. A sudden onset suggests a "
    "web, an insect or dried rain, and a slow one dust or ageing. A dip at noon means that the constants are too low.",
    remedies=(
        "Look through the collimator, clear it of webs and insects, and clean the windows.",
        "Check that the constants in use are this instrument's latest.",
        "If the loss stays, have the instrument recalibrated.",
    ),
    size_unit="%",
    # One day scatters too much for a creep toward the limit to mean anything, so the quantity has none.
    quantities=(Quantity("light_loss", "Light lost in all channels", "%", noisy=True),),
    shown_by=("direct_sun",),
    touches=("direct_sun",),
    observes=(SunDay,),
    detector=LightDetector,
)
