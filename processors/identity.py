"""What tells one instrument's measurements apart, be it a message or a result."""

from datetime import datetime
from typing import Protocol

Identity = tuple[datetime, str, float]


class _Measured(Protocol):
    @property
    def time(self) -> datetime: ...

    @property
    def kind(self) -> str: ...

    @property
    def wavelength_nm(self) -> float | None: ...


def identity(measured: _Measured) -> Identity:
    """It is a total order too, by time first, so that nothing depends on the order of arrival."""
    return measured.time, measured.kind, measured.wavelength_nm or 0.0
