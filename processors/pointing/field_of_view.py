"""Solid angle and field of view."""

import math

from processors.pointing.settings import VicariousChannel

SR_PER_SQUARE_DEG = math.radians(1) ** 2


def cone_angle_deg(solid_angle_sr: float) -> float:
    """Full angle θ of the cone that holds a solid angle: Ω = 2π (1 − cos θ/2)."""
    return 4 * math.degrees(math.asin(math.sqrt(min(solid_angle_sr / (4 * math.pi), 1.0))))


def vicarious_field_of_view_deg(channel: VicariousChannel) -> float:
    """From Ω = E / L, the irradiance and the radiance that give the same count (Torres et al., 2013)."""
    irradiance = channel.solar_irradiance / channel.sun_counts
    radiance = channel.radiance_per_count * channel.sky_to_sun_gain
    return cone_angle_deg(irradiance / radiance)
