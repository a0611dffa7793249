"""The calibration history in hindsight: each day's correction, from what the days after it have recorded.

Every record holds the history of the weeks before it, as it stood that evening. A day takes the latest within reach.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping
from datetime import date, timedelta
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from processors.calibration.course import LARGEST_LOSS
from processors.calibration.head import HeadDay, head_correction
from processors.calibration.settings import SunFaultSettings
from processors.channels import ChannelName
from processors.correction import NO_CORRECTION, ChannelCorrection, Correction
from processors.rules import Rules

# A day's correction rests on no record that lies further from it. What is older comes through the records themselves.
REACH = timedelta(days=30)

_ROUNDED_TO = 0.002  # a tenth of the WMO's limit at an air mass of 2
_WATER_CHANNEL = ChannelName(936)  # it gives no depth, and so no evidence, but looks through the same window
_WITHHELD = "channel_faulty"


class ChannelLoss(Struct, frozen=True, array_like=True, gc=False):
    """One channel on one day."""

    wavelength_nm: int  # nominal
    loss: float  # k = −ln(1 − L); for counts with no constant, against the instrument's own first weeks
    uncertainty: float  # one standard deviation
    detector: Literal["ingaas"] | None = None

    @property
    def name(self) -> ChannelName:
        return ChannelName(self.wavelength_nm, self.detector)


class FieldConstant(Struct, frozen=True, array_like=True, gc=False):
    """For counts that the register has no constant for, before any loss."""

    channel: ChannelName
    log_sun_counts: float  # ln V₀
    uncertainty: float
    aureole_radiance_at_sun_counts: float | None  # each gain's radiance per count, times V₀
    sky_radiance_at_sun_counts: float | None


class Revision(Struct, frozen=True, array_like=True):
    """The window's loss, or a channel's beyond that, on each of a summary's days."""

    part: ChannelName | None  # None is the window
    losses: tuple[float, ...]
    uncertainties: tuple[float, ...]


class Summary(Struct, frozen=True, omit_defaults=True):
    """The history as it stood after a day."""

    channels: tuple[ChannelLoss, ...] = ()  # the present ones, however small
    constants: tuple[FieldConstant, ...] = ()
    # Empty for a sound instrument:
    names: tuple[ChannelName, ...] = ()  # of all channels of these weeks
    ordinals: tuple[int, ...] = ()  # of the days with evidence
    revisions: tuple[Revision, ...] = ()

    def on(self, day: date) -> dict[ChannelName | None, tuple[float, float]]:
        """Each part's loss and uncertainty, where it has either.

        A day without evidence lies between its neighbours, as a day with a visit lies between its halves.
        """
        first, last = bisect_left(self.ordinals, day.toordinal()), bisect_right(self.ordinals, day.toordinal()) - 1
        ends = max(min(first, last), 0), min(max(first, last), len(self.ordinals) - 1)
        found = {}
        for revision in self.revisions:
            one, other = (revision.losses[end] for end in ends)
            if uncertainty := math.hypot(max(revision.uncertainties[end] for end in ends), (one - other) / 2):
                found[revision.part] = (one + other) / 2, uncertainty
        return found


class DayRecord(Struct, frozen=True, omit_defaults=True):
    """What one day leaves for the calibration history."""

    began_on: date = date.min  # the deployment; its history says nothing of earlier days
    summary: Summary = Summary()
    sources: tuple[str, ...] = ()  # what the day added to it
    failed_since: dict[int, date] = {}  # by nominal wavelength: the channels that are dead, frozen or the like
    head: HeadDay | None = None


def corrections(records: Mapping[date, DayRecord], wanted: Collection[date], rules: Rules) -> dict[date, Correction]:
    """For each wanted day. `records` are one instrument's, in order, and hold at least all within `REACH` of those."""
    failures = [(nm, since, day) for day, record in records.items() for nm, since in record.failed_since.items()]
    head_days = {day: record.head for day, record in records.items() if record.head}
    found = dict.fromkeys(wanted, NO_CORRECTION)
    for day, summary in _latest_summaries(records, wanted):
        failed_nm = {nm for nm, since, seen in failures if since <= day <= seen <= day + REACH}
        channels = _corrected(summary, day, rules.health.direct_sun)
        channels |= {ChannelName(nm): ChannelCorrection(nm, withheld=_WITHHELD) for nm in sorted(failed_nm)}
        head = head_correction(head_days, day) if head_days else NO_CORRECTION
        for warm in head.channels:
            name, per_k = ChannelName(warm.wavelength_nm), warm.temperature_coefficient_per_k
            channels[name] = replace(channels.get(name, warm), temperature_coefficient_per_k=per_k)
        if channels or head != NO_CORRECTION:
            found[day] = replace(head, channels=tuple(channels.values()))
    return found


def losses(records: Mapping[date, DayRecord]) -> dict[date, tuple[ChannelLoss, ...]]:
    """Each channel's history as later days have revised it, for drawing. It covers the days that have evidence."""
    found = {}
    for day, summary in _latest_summaries(records, [day for day, record in records.items() if record.sources]):
        parts = summary.on(day)
        found[day] = tuple(_revised(channel, parts) for channel in records[day].summary.channels)
    return found


def _revised(channel: ChannelLoss, parts: Mapping[ChannelName | None, tuple[float, float]]) -> ChannelLoss:
    loss, uncertainty = _total(channel.name, parts)
    return replace(channel, loss=round(loss, 3), uncertainty=round(uncertainty, 3)) if uncertainty else channel


def _latest_summaries(records: Mapping[date, DayRecord], wanted: Collection[date]) -> Iterator[tuple[date, Summary]]:
    days = list(records)
    for day in filter(records.__contains__, wanted):
        index = bisect_right(days, day + REACH) - 1
        while days[index] > day and records[days[index]].began_on != records[day].began_on:
            index -= 1
        yield day, records[days[index]].summary


def _total(name: ChannelName, parts: Mapping[ChannelName | None, tuple[float, float]]) -> tuple[float, float]:
    (window, window_error), (own, own_error) = parts.get(None, (0.0, 0.0)), parts.get(name, (0.0, 0.0))
    return window + own, math.hypot(window_error, own_error)


def _corrected(summary: Summary, day: date, settings: SunFaultSettings) -> dict[ChannelName, ChannelCorrection]:
    parts = summary.on(day)
    if not parts and not summary.constants:
        return {}
    constants = {constant.channel: constant for constant in summary.constants}
    found = {}
    for name in dict.fromkeys((*summary.names, *constants, _WATER_CHANNEL)):
        loss, uncertainty = _total(name, parts)
        if (loss and uncertainty > settings.max_loss_uncertainty) or abs(loss) > LARGEST_LOSS:
            found[name] = ChannelCorrection(*name, withheld=_WITHHELD)
        elif constant := constants.get(name):
            if constant.uncertainty <= settings.max_loss_uncertainty:
                found[name] = _by_field_constant(constant, loss, uncertainty)
        elif uncertainty:
            found[name] = ChannelCorrection(*name, _rounded(loss), _rounded(uncertainty))
    return found


def _by_field_constant(constant: FieldConstant, loss: float, uncertainty: float) -> ChannelCorrection:
    log_sun_counts = _rounded(constant.log_sun_counts - loss)

    def per_count(at_sun_counts: float | None) -> float | None:
        return at_sun_counts and float(f"{at_sun_counts / math.exp(log_sun_counts):.3g}")

    return ChannelCorrection(
        *constant.channel,
        uncertainty=_rounded(math.hypot(constant.uncertainty, uncertainty)),
        sun_counts=round(math.exp(log_sun_counts), 1),
        aureole_radiance_per_count=per_count(constant.aureole_radiance_at_sun_counts),
        sky_radiance_per_count=per_count(constant.sky_radiance_at_sun_counts),
    )


def _rounded(loss: float) -> float:
    return round(round(loss / _ROUNDED_TO) * _ROUNDED_TO, 3)
