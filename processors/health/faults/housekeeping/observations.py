"""Moved to `processors.observations`."""

from processors.observations import Battery, ClearSky, DarkCounts, HeadTemperature, StatusReport, SunSearch

__all__ = ["Battery", "ClearSky", "DarkCounts", "HeadTemperature", "StatusReport", "SunSearch"]
