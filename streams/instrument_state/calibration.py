"""An instrument's calibration as people read it: shares of lost light, and whether it needs the laboratory."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from processors.calibration.history import ChannelLoss
from processors.channels import ChannelName
from processors.health.model import LaboratoryAdvice


class LostLight(NamedTuple):
    wavelength_nm: int
    detector: str  # empty but for the second reading of a wavelength
    share: float  # negative for a channel that reads too much
    uncertainty: float  # one standard deviation of the share

    @property
    def name(self) -> str:
        return str(ChannelName(self.wavelength_nm, "ingaas" if self.detector else None))

    def __str__(self) -> str:
        return f"{self.share:z.1%} ± {self.uncertainty:.1%}".replace("-", "−")


def lost_light(channels: Sequence[ChannelLoss]) -> list[LostLight]:
    """In order of wavelength."""
    return sorted(
        LostLight(one.wavelength_nm, one.detector or "", -math.expm1(-one.loss), one.uncertainty * math.exp(-one.loss))
        for one in channels
    )


def laboratory_verdict(advice: LaboratoryAdvice | None) -> str:
    if advice is None:
        return "Too early to say"
    return "Due for the laboratory" if advice.is_due else "Calibration holds"
