"""The sky as the reference: what one day's almucantars say of each channel's calibration."""

from collections.abc import Sequence

from msgspec import Struct

from processors.messages import Message
from processors.results import Result
from processors.rules import Rules


class SkyChannel(Struct, frozen=True, omit_defaults=True, gc=False):
    """One channel on one day."""

    wavelength_nm: int  # nominal
    # k, against the constant behind the depths. Counts with no constant are taken against a constant of 1: k = −ln V₀.
    loss: float
    uncertainty: float  # the part that is this day's own, and that more days average out
    shared_uncertainty: float  # the part that the days around it have in common
    has_constant: bool = True
    # For scans in counts: each gain's radiance per count, times V₀.
    aureole_radiance_at_sun_counts: float | None = None
    sky_radiance_at_sun_counts: float | None = None


class SkyMemory(Struct, frozen=True, omit_defaults=True):
    """What the earlier days have shown of the sky's gain and of the site."""


def measure_sky(
    memory: SkyMemory, messages: Sequence[Message], results: Sequence[Result], rules: Rules
) -> tuple[SkyMemory, tuple[SkyChannel, ...]]:
    """From one instrument's reviewed day at one site. `messages[i]` belongs to `results[i]`."""
    return memory, ()
