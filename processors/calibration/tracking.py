"""The calibration history as it stands at the time: the last weeks' evidence, and what it shows."""

import math
from collections.abc import Sequence
from datetime import date

import numpy as np
from msgspec import Struct

from processors.calibration.evidence import Evidence
from processors.calibration.history import REACH, ChannelLoss, FieldConstant, Revision, Summary
from processors.calibration.losses import Fit, HistoryDay, Part, fit, spells
from processors.calibration.own_constants import OwnConstants
from processors.calibration.settings import SunFaultSettings
from processors.calibration.sky import SkyChannel
from processors.channels import ChannelName
from processors.observations import Observation

_WINDOW_DAYS = 40  # with evidence
_PRESENT_DAYS = 8
_TELLING_ERROR = 0.1  # a day with a larger one says nothing of a sound part


class PartLoss(Struct, frozen=True, array_like=True, gc=False):
    """One part's present loss: the window's, or a channel's beyond that."""

    part: Part
    loss: float  # k
    uncertainty: float
    is_proved: bool  # it is in a spell, and is taken out of the values
    days: int  # that show it, or that show it to be gone
    began_s: int  # the first of those
    is_likely: bool = False  # more than not


class PresentLosses(Observation, frozen=True):
    parts: tuple[PartLoss, ...]
    is_settled: bool  # no later reading can change it, so that it may raise or clear a fault


class Tracking(Struct, frozen=True, omit_defaults=True):
    days: tuple[HistoryDay, ...] = ()  # a day with a visit counts as two
    was_visited: bool = False  # since the last of them
    own: OwnConstants = OwnConstants()
    sky: tuple[SkyChannel, ...] = ()  # the latest of each channel with no constant
    present: tuple[PartLoss, ...] = ()
    summary: Summary = Summary()

    def with_day(
        self,
        day: date,
        evidence: Evidence,
        without_constant: Sequence[ChannelName],
        sky: Sequence[SkyChannel],
        settings: SunFaultSettings,
    ) -> "Tracking":
        days = (*self.days[1 - _WINDOW_DAYS :], HistoryDay(day.toordinal(), self.was_visited, evidence))
        own = self.own.widened(evidence, without_constant) if without_constant or self.own.channels else self.own
        found = fit(days, own, settings)
        present = _present(days, found)
        if own.channels:
            own = own.learned(evidence, [part for part, course in found.courses.items() if course.uncertainty[-1]])
        latest = tuple({one.wavelength_nm: one for one in (*self.sky, *sky) if not one.has_constant}.values())
        summary = _summary(days, found, present, _field_constants(own, latest))
        return Tracking(days, False, own, latest, present, summary)


def _present(days: Sequence[HistoryDay], found: Fit) -> tuple[PartLoss, ...]:
    since = max([len(days) - _PRESENT_DAYS, 0, *(index for index, day in enumerate(days) if day.after_visit)])
    starts = np.full(len(found.parts), since)
    last_spells = {part: spell for part, course in found.courses.items() for spell in spells(course.likeliest)}
    for part, spell in last_spells.items():
        if spell.stop < len(days):
            starts[found.parts.index(part)] = max(since, spell.stop)
    is_recent = np.arange(len(days))[:, None] >= starts
    means, errors = found.mean_over(is_recent)
    counts = (is_recent & (found.measured.noise < _TELLING_ERROR**2)).sum(axis=0)
    present = {
        part: PartLoss(part, round(mean, 4), round(error, 4), False, count, days[start].evidence.began_s)
        for part, mean, error, count, start in zip(
            found.parts, means.tolist(), errors.tolist(), counts.tolist(), starts.tolist(), strict=True
        )
    }
    for part, spell in last_spells.items():
        course = found.courses[part]
        if spell.stop == len(days) and course.uncertainty[-1]:
            loss, uncertainty = (round(float(values[-1]), 4) for values in (course.likeliest, course.uncertainty))
            shown, began_s = int(course.shows[spell].sum()), days[spell.start].evidence.began_s
            present[part] = PartLoss(part, loss, uncertainty, bool(course.loss[-1]), shown, began_s, is_likely=True)
    return tuple(present.values())


def _summary(
    days: Sequence[HistoryDay], found: Fit, present: Sequence[PartLoss], constants: tuple[FieldConstant, ...]
) -> Summary:
    *channels, window = present
    shared = (window.loss, window.uncertainty) if window.is_proved else (0.0, 0.0)
    losses = tuple(
        ChannelLoss(
            one.part.wavelength_nm,
            round(shared[0] + one.loss, 3),
            round(math.hypot(shared[1], one.uncertainty), 3),
            one.part.detector,
        )
        for one in channels
        if one.part and one.days
    )
    if not found.courses:
        return Summary(losses, constants)
    beyond_reach = sum(day.ordinal < days[-1].ordinal - REACH.days for day in days)
    first = max(beyond_reach - 1, 0)
    revisions = tuple(
        Revision(part, *(tuple(values[first:].round(3).tolist()) for values in (course.loss, course.uncertainty)))
        for part, course in found.courses.items()
    )
    return Summary(
        losses, constants, tuple(filter(None, found.parts)), tuple(day.ordinal for day in days[first:]), revisions
    )


def _field_constants(own: OwnConstants, sky: Sequence[SkyChannel]) -> tuple[FieldConstant, ...]:
    if not own.channels:
        return ()
    by_channel = {ChannelName(one.wavelength_nm): one for one in sky}
    return tuple(
        FieldConstant(
            name,
            round(-loss, 3),
            round(uncertainty, 3),
            by_channel[name].aureole_radiance_at_sun_counts if name in by_channel else None,
            by_channel[name].sky_radiance_at_sun_counts if name in by_channel else None,
        )
        for name, loss, uncertainty in zip(own.channels, own.losses, own.uncertainties().tolist(), strict=True)
    )
