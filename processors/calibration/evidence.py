"""What one day says of each channel's loss k, which makes its optical depth too high by k / m.

- The slope of the depth against 1 / m is k, plus what the aerosol did that day. This is the Langley method.
- With no slope, the mean of m τ is k plus a smooth spectrum, which still tells one channel from the others.
- No m τ can be less than k: the lowest is a ceiling.
- An instrument alongside sees the same aerosol, and the sky does not depend on the constant at all.

The second detector at 1020 nm is one more channel, under the same aerosol as the first.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np
from msgspec import Struct

from processors.arrays import Floats, column_means, middle, span
from processors.calibration import aerosol
from processors.calibration.aerosol import Scales
from processors.calibration.sky import SkyChannel
from processors.channels import ChannelName
from processors.observations import SunDay

_FEWEST_READINGS = 5
_FEWEST_CHANNELS = 3
_SMALLEST_SPREAD = 0.04  # of 1 / m, as a standard deviation: a morning's air mass 7 to 3.5
_LARGEST_SLANT_DEPTH = 5.0  # of aerosol: behind more, stray light and the dark current rival the beam
_MOSTLY_PRESENT = 0.7  # the share of the readings in which a channel must have a depth
_SPIKE = 5.0  # times the day's median departure
_SMALLEST_SPIKE = 0.01
_HALF_DAY = 1.5  # times as much dust can pass for a loss on one side of noon, where a steady change leaves no scatter
_FEW_READINGS = 15  # so few can lie on a line by chance, under thin cloud
_LEAST_DUST = 0.01
_PAIRED_WITHIN_S = 180
# A neighbour's constants, as they differ from channel to channel and as they err together.
_NEIGHBOUR_ERROR, _NEIGHBOUR_COMMON_ERROR = 0.007, 0.005
_SAME_AIR = 0.015  # a loss keeps the difference steady, so one that typically strays further is the aerosol's
_NEIGHBOUR_AT_FAULT = -0.02  # dirt only adds depth, so of two instruments the higher has lost light
_LEAST_SKY_ERROR = 0.003


class Outside(Struct, frozen=True, array_like=True, gc=False):
    """A measure of k that does not rest on the day's aerosol."""

    channel: int  # its index
    loss: float
    own_error: float
    common_error: float  # the part that all channels of this source have in common


class Evidence(Struct, frozen=True, array_like=True, cache_hash=True):
    began_s: int  # the Unix time of the first reading
    channels: tuple[ChannelName, ...]
    measures: tuple[float, ...]  # the slopes, or else the means of m τ
    scales: Scales
    ceilings: tuple[float, ...]
    neighbour: tuple[Outside, ...] = ()
    sky: tuple[Outside, ...] = ()

    @property
    def repeating(self) -> float:
        """The share of the variance that no number of days takes away."""
        return aerosol.REPEATING["slopes" if self.scales.leverage else "spectrum"]

    @property
    def sources(self) -> tuple[str, ...]:
        found = {
            "slopes": self.scales.leverage,
            "spectrum": self.scales.air_mass,
            "second detector": any(name.detector for name in self.channels),
            "neighbour": self.neighbour,
            "sky": self.sky,
        }
        return tuple(source for source, is_there in found.items() if is_there)


def day_evidence(day: SunDay, neighbours: Sequence[SunDay] = (), sky: Sequence[SkyChannel] = ()) -> Evidence | None:
    """None where the day has too few channels, or counts with no constant give no slope."""
    channels, air_mass, aod = _complete(day)
    if len(channels) < _FEWEST_CHANNELS or not len(air_mass):
        return None
    if _gives_slopes(air_mass):
        air_mass, aod = _without_spikes(channels, air_mass, aod)
    slant = np.sort(aod * air_mass[:, None], axis=0)
    if _gives_slopes(air_mass):
        measures, scales = _slopes(channels, air_mass, aod, is_calibrated=not day.without_constant)
    elif day.without_constant:
        return None
    else:
        measures = column_means(slant)
        fine, flat = (
            aerosol.least_fine(channels, measures),
            abs(float(measures @ aerosol.fine_and_flat(channels)[:, 1])),
        )
        scales = Scales(slant_fine=fine, slant_flat=flat, air_mass=float(column_means(air_mass)))
    ceilings = slant[min(1, len(slant) - 1)]  # one stray reading sets none
    return Evidence(
        int(day.unix_s[0]),
        channels,
        tuple(measures.round(4).tolist()),
        Scales(*np.round(scales._replace(uncorrected_k=day.uncorrected_k), 3).tolist()),
        tuple(ceilings.round(3).tolist()),
        _beside(day, channels, neighbours),
        _of_sky(channels, sky),
    )


@lru_cache(maxsize=256)
def joined(evidence: Evidence) -> tuple[Floats, Floats]:
    """The day's best measure of each channel's k from all its sources, and their covariance."""
    losses, covariance = np.array(evidence.measures), aerosol.covariance(evidence.channels, evidence.scales)
    for source in filter(None, (evidence.sky, evidence.neighbour)):
        seen = [one.channel for one in source]
        common = np.array([one.common_error for one in source])
        errors = np.diag([one.own_error**2 for one in source]) + np.outer(common, common)
        gain = covariance[:, seen] @ np.linalg.inv(covariance[np.ix_(seen, seen)] + errors)
        losses = losses + gain @ ([one.loss for one in source] - losses[seen])
        covariance = covariance - gain @ covariance[seen]
    return losses, covariance


def _complete(day: SunDay) -> tuple[tuple[ChannelName, ...], Floats, Floats]:
    """The channels that most readings have, in the readings that have them all. A frozen channel says nothing."""
    known = day.aod * day.air_mass[:, None] < _LARGEST_SLANT_DEPTH
    is_frozen = (day.aod == day.aod[0]).all(axis=0) & (len(known) >= _FEWEST_READINGS)
    if known.all() and not is_frozen.any():
        return day.channels, day.air_mass, day.aod
    kept = (known.mean(axis=0) >= _MOSTLY_PRESENT) & ~is_frozen
    whole = known[:, kept].all(axis=1)
    return tuple(compress(day.channels, kept)), day.air_mass[whole], day.aod[whole][:, kept]


def _gives_slopes(air_mass: Floats) -> bool:
    return len(air_mass) >= _FEWEST_READINGS and _height(air_mass)[1] >= _SMALLEST_SPREAD


def _height(air_mass: Floats) -> tuple[Floats, float]:
    """1 / m less its mean, and its standard deviation."""
    height = 1 / air_mass
    height -= column_means(height)
    return height, float(height.dot(height) / len(height)) ** 0.5


def _line(height: Floats, aod: Floats) -> tuple[Floats, Floats]:
    """Each channel's least-squares slope, and the residuals."""
    slopes = height.dot(aod) / height.dot(height)
    return slopes, aod - column_means(aod) - height[:, None] * slopes


def _without_spikes(channels: tuple[ChannelName, ...], air_mass: Floats, aod: Floats) -> tuple[Floats, Floats]:
    """Without the readings in which a channel jumps, or a thin cloud passes."""
    _, residuals = _line(_height(air_mass)[0], aod)
    jumps = np.abs(residuals @ aerosol.roughness(channels)).max(axis=1)
    cloud = residuals @ aerosol.fine_and_flat(channels)[:, 1]
    cloud = np.abs(cloud - middle(cloud))
    kept = jumps <= max(_SPIKE * middle(jumps), _SMALLEST_SPIKE)
    kept &= cloud <= max(_SPIKE * middle(cloud), _SMALLEST_SPIKE)
    return air_mass[kept], aod[kept]


def _slopes(
    channels: tuple[ChannelName, ...], air_mass: Floats, aod: Floats, *, is_calibrated: bool
) -> tuple[Floats, Scales]:
    height, spread = _height(air_mass)
    slopes, residuals = _line(height, aod)
    split = aerosol.fine_and_flat(channels)
    fine_scatter, flat_scatter = (np.sqrt(column_means((residuals @ split) ** 2)) / spread).tolist()
    # The line's foot is the depth that no loss adds to, and that needs no constant.
    mean_height = float(1 / air_mass[0] - height[0])
    fine, flat = np.abs((column_means(aod) - mean_height * slopes) @ split).tolist()
    fine_slope = aerosol.least_fine(channels, slopes) if is_calibrated else 0.0
    spans_noon = height.max() - max(height[0], height[-1]) >= span(height) / 3
    unseen = 1.0 if spans_noon else _HALF_DAY
    return slopes, Scales(
        fine_change=(fine_slope**2 + fine_scatter**2) ** 0.5,
        fine_aod=fine,
        flat_change=unseen * flat_scatter * (1 + _FEW_READINGS / len(height)) ** 0.5,
        flat_aod=unseen * max(flat, _LEAST_DUST),
        leverage=1 / spread,
        haze_leverage=fine / spread,
    )


def _beside(day: SunDay, channels: tuple[ChannelName, ...], neighbours: Sequence[SunDay]) -> tuple[Outside, ...]:
    """For each channel, the median of m (τ − τ_neighbour) over the readings that coincide."""
    differences: dict[ChannelName, list[float]] = {}
    for other in neighbours:
        gaps_s = np.abs(day.unix_s[:, None] - other.unix_s)
        paired, theirs = gaps_s.min(axis=1) <= _PAIRED_WITHIN_S, other.aod[gaps_s.argmin(axis=1)]
        for name in set(channels) & set(other.channels) - set(other.without_constant):
            slant = (day.aod[:, day.channels.index(name)] - theirs[:, other.channels.index(name)]) * day.air_mass
            slant = slant[paired & np.isfinite(slant)]
            if len(slant) >= _FEWEST_READINGS and middle(np.abs(slant - middle(slant))) <= _SAME_AIR:
                differences.setdefault(name, []).append(middle(slant))
    losses = {name: round(middle(np.array(found)), 4) for name, found in differences.items()}
    return tuple(
        Outside(index, losses[name], _NEIGHBOUR_ERROR, _NEIGHBOUR_COMMON_ERROR)
        for index, name in enumerate(channels)
        if name in losses and (name in day.without_constant or losses[name] > _NEIGHBOUR_AT_FAULT)
    )


def _of_sky(channels: tuple[ChannelName, ...], sky: Sequence[SkyChannel]) -> tuple[Outside, ...]:
    def errors(one: SkyChannel) -> tuple[float, float]:
        common = math.sqrt(max(one.uncertainty**2 - one.channel_uncertainty**2, 0) + one.shared_uncertainty**2)
        return round(math.hypot(one.channel_uncertainty, _LEAST_SKY_ERROR), 4), round(common, 4)

    return tuple(
        Outside(channels.index(name), one.loss, *errors(one))
        for one in sky
        if (name := ChannelName(one.wavelength_nm)) in channels
    )
