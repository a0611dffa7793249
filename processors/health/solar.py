"""Moved to `processors.sun`."""

from processors.sun import noon_elevation_deg, zenith_deg

__all__ = ["noon_elevation_deg", "zenith_deg"]
