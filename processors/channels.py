"""When two wavelengths are one channel."""

from collections.abc import Iterable, Sized
from functools import lru_cache
from typing import Literal, NamedTuple

# The Cimel's usual filters.
NOMINAL_NM = (340, 380, 412, 440, 490, 500, 532, 551, 675, 870, 936, 1020, 1640)
# Exact wavelengths lie within a few nm of the nominal one, and 670 nm is another name for 675 nm.
_NEAR_NM = 8.0
_BESIDE_POLARISERS = 5  # a polarised head has eight places, and three of them hold polarisers


def same_channel(one_nm: float, other_nm: float) -> bool:
    return abs(one_nm - other_nm) <= _NEAR_NM


def matching_channel(wavelength_nm: float, channels_nm: Iterable[float]) -> float | None:
    """The nearest of the channels, if it is the same channel."""
    nearest_nm = min(channels_nm, key=lambda channel_nm: abs(channel_nm - wavelength_nm), default=None)
    return nearest_nm if nearest_nm is not None and same_channel(nearest_nm, wavelength_nm) else None


@lru_cache(maxsize=1024)
def nominal_nm(wavelength_nm: float) -> int:
    """The name of a filter's channel. An unusual filter is named by its own wavelength."""
    return round(matching_channel(wavelength_nm, NOMINAL_NM) or wavelength_nm)


def is_polarised(counted_channels: Sized) -> bool:
    """Whether a head that gives counts in these channels is a polarised one."""
    return len(counted_channels) == _BESIDE_POLARISERS


class ChannelName(NamedTuple):
    wavelength_nm: int  # nominal
    detector: Literal["ingaas"] | None = None  # marks the second reading of a wavelength that both detectors read

    def __str__(self) -> str:
        return f"{self.wavelength_nm} nm{' InGaAs' if self.detector else ''}"


def in_order(names: Iterable[ChannelName]) -> tuple[ChannelName, ...]:
    return tuple(sorted(names, key=lambda name: (name.wavelength_nm, name.detector or "")))
