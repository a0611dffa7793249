"""How each channel fares in a few of the day's readings that no sound channel could miss."""

from collections.abc import Sequence
from statistics import median

from processors.atmosphere import in_water_band
from processors.channels import nominal_nm
from processors.direct_sun.result import ChannelResult, DirectSunResult
from processors.observations import ChannelState, ChannelStates, Condition

_READINGS = 5
_APART_S = 600.0
# Even 340 nm then gets more than the least share of its light that counts.
_MOST_AIR_MASS, _MOST_SLANT_AOD = 4.0, 1.5
_STRONG_COUNTS = 1000.0  # with no constants: so bright a channel's neighbour cannot be dark
_PLAINLY_NEGATIVE = -0.02  # a sound calibration can give −0.01
_SCREENED_FROM_LEVEL = 1.5


def channel_states(cloudless: Sequence[DirectSunResult]) -> ChannelStates | None:
    """From the day's first five such readings. With fewer, it tells only which channels AERONET has left."""
    chosen: list[DirectSunResult] = []
    for reading in cloudless:
        is_apart = not chosen or (reading.time - chosen[-1].time).total_seconds() >= _APART_S
        if is_apart and _has_strong_beam(reading):
            chosen.append(reading)
            if len(chosen) == _READINGS:
                return _states(chosen)
    if (cloudless[0].level or 0.0) < _SCREENED_FROM_LEVEL:
        return None
    present = {one.wavelength_nm for reading in cloudless for one in reading.channels if one.aod is not None}
    by_nm = dict.fromkeys(map(nominal_nm, present), ChannelState("unclear"))
    return ChannelStates(cloudless[-1].time, int(cloudless[0].time.timestamp()), by_nm, is_screened=True)


def _has_strong_beam(reading: DirectSunResult) -> bool:
    mass = reading.air_mass or 0.0
    return mass <= _MOST_AIR_MASS and mass * (reading.aod_500 or 0.0) <= _MOST_SLANT_AOD


def _states(readings: Sequence[DirectSunResult]) -> ChannelStates:
    seen: dict[int, list[tuple[Condition, float | None]]] = {}
    for reading in readings:
        for channel in reading.channels:
            if not channel.detector and (channel.counts is not None or not in_water_band(channel.wavelength_nm)):
                value = channel.aod if channel.counts is None else channel.counts
                seen.setdefault(nominal_nm(channel.wavelength_nm), []).append((_condition(channel, reading), value))
    changing = sum(len({value for _, value in own}) > 1 for own in seen.values())
    by_nm = {nm: _state(own, others_change=2 * changing > len(seen)) for nm, own in seen.items()}
    is_screened = (readings[-1].level or 0.0) >= _SCREENED_FROM_LEVEL
    return ChannelStates(readings[-1].time, int(readings[0].time.timestamp()), by_nm, is_screened)


def _condition(channel: ChannelResult, reading: DirectSunResult) -> Condition:
    if channel.dropped == "weak_signal":
        return (
            "dead"
            if reading.aod_500 is not None or _nearest_lit_counts(channel, reading) >= _STRONG_COUNTS
            else "unclear"
        )
    if channel.dropped == "negative_aod":
        return "negative" if (channel.aod or 0.0) < _PLAINLY_NEGATIVE else "sound"
    if channel.dropped in ("off_spectrum", "impossible_aod"):
        return "off_spectrum"
    return "missing" if channel.aod is None and channel.counts is None else "sound"


def _nearest_lit_counts(dark: ChannelResult, reading: DirectSunResult) -> float:
    lit = [channel for channel in reading.channels if channel.signal]
    nearest = min(lit, key=lambda channel: abs(channel.wavelength_nm - dark.wavelength_nm), default=dark)
    return nearest.counts or 0.0


def _state(seen: Sequence[tuple[Condition, float | None]], *, others_change: bool) -> ChannelState:
    conditions, values = {condition for condition, _ in seen}, [value for _, value in seen if value is not None]
    if len(seen) < _READINGS or len(conditions) > 1:
        return ChannelState("unclear")
    (condition,) = conditions
    if len(set(values)) == 1 and others_change and condition != "dead":
        return ChannelState("frozen", values[0])
    return ChannelState(condition, median(values) if values else None)
