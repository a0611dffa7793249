"""What the messages of almucantars and principal planes share."""

from collections.abc import Sequence
from typing import Protocol

from processors.messages import Gain, Message, SkyUnit, Wavelength, Zenith


class Sweep(Protocol):
    gain: Gain
    radiance: list[float | None]


class SkyScan(Message, kw_only=True):
    wavelength_nm: Wavelength
    solar_zenith_deg: Zenith | None = None  # where it is absent, it is computed from the time and place
    sweeps: Sequence[Sweep]  # each kind names their angles
    unit: SkyUnit = "radiance"
    head_temperature_c: float | None = None
