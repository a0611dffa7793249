"""The former home of `diagnosis`."""

from processors.health.diagnosis import advance, status
from processors.health.state import HealthState

__all__ = ["HealthState", "advance", "status"]
