"""What is known to be wrong with an instrument on one day, and so is taken out of its values."""

from typing import Literal

from msgspec import Struct


class ChannelCorrection(Struct, frozen=True, omit_defaults=True, gc=False):
    wavelength_nm: int  # nominal
    detector: Literal["ingaas"] | None = None  # marks the second reading of a wavelength that both detectors read
    loss: float = 0.0  # k = −ln(1 − L), which makes the depth too high by k / m
    uncertainty: float = 0.0  # of `loss`, or as a share of `sun_counts`: one standard deviation
    withheld: str | None = None  # the code of the reason why its values cannot be put right
    # Constants from the field, for those that the register lacks.
    sun_counts: float | None = None  # V₀ on that day, so `loss` is 0 beside it
    aureole_radiance_per_count: float | None = None
    sky_radiance_per_count: float | None = None
    temperature_coefficient_per_k: float | None = None


class Correction(Struct, frozen=True, omit_defaults=True, gc=False):
    """Its figures are rounded, so that a day is delivered again only for a change that matters."""

    channels: tuple[ChannelCorrection, ...] = ()
    clock_ahead_s: float = 0.0
    clock_uncertainty_s: float = 0.0  # where there is cause to doubt the clock


NO_CORRECTION = Correction()
