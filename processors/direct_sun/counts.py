"""From what a channel sent, optical depth or raw counts, to its aerosol optical depth."""

import math
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors import atmosphere
from processors.direct_sun.message import Channel, DirectSun
from processors.direct_sun.result import ChannelResult
from processors.direct_sun.settings import Constant, DirectSunSettings, GasSettings
from processors.direct_sun.spectrum import same_channel
from processors.geometry import air_mass
from processors.sun import standard_pressure_hpa, sun_distance_au, sun_position

_TRIPLET_S = 60.0
_LARGEST_AOD = 20.0
_COUNTS = (1e-30, 1e30)  # any unit will do, but sums and ratios must stay finite


class Path(NamedTuple):
    """The sunbeam's way to the instrument."""

    zenith_deg: float
    air_mass: float
    ozone_air_mass: float
    air_mass_change: float  # over a triplet
    distance_au: float


def sun_paths(messages: Sequence[DirectSun]) -> list[Path | None]:
    """A stated zenith angle comes before the site's coordinates. With neither there is no path."""
    stated = np.array([m.solar_zenith_deg for m in messages], dtype=np.float64)
    zenith_deg, step_deg, distance_au = stated.copy(), np.zeros(len(messages)), np.ones(len(messages))
    needy = [k for k, m in enumerate(messages) if m.solar_zenith_deg is None or any(c.signal for c in m.channels)]
    if needy:
        unix_s = np.array([messages[k].time.timestamp() for k in needy])
        sites = [messages[k].site for k in needy]
        place = np.array([(s.latitude, s.longitude, s.elevation_m or 0) for s in sites], dtype=np.float64).T
        now_deg, later_deg = (sun_position(unix_s + ahead_s, *place).zenith_deg for ahead_s in (0, _TRIPLET_S))
        zenith_deg[needy] = np.where(np.isnan(stated[needy]), now_deg, stated[needy])
        step_deg[needy], distance_au[needy] = np.nan_to_num(later_deg - now_deg), sun_distance_au(unix_s)
    mass, later_mass = air_mass(zenith_deg), air_mass(zenith_deg + step_deg)
    rows = np.column_stack((zenith_deg, mass, atmosphere.ozone_air_mass(zenith_deg), later_mass - mass, distance_au))
    return [None if math.isnan(row[0]) else Path(*row) for row in rows.tolist()]


def constant_in_use(calibration: Sequence[Constant], wavelength_nm: float, day: date) -> Constant | None:
    """The channel's latest constant on that day. Its first one also serves the days before it."""
    own = sorted(
        (c for c in calibration if same_channel(c.wavelength_nm, wavelength_nm)), key=lambda c: c.since or date.min
    )
    return next((c for c in reversed(own) if (c.since or date.min) <= max(day, own[0].since or day)), None)


@lru_cache(maxsize=4096)
def _molecular(wavelength_nm: float, elevation_m: float, gases: GasSettings) -> tuple[float, float]:
    """The vertical optical depth of all molecules, and ozone's part of it."""
    pressure_hpa = gases.pressure_hpa or float(standard_pressure_hpa(elevation_m))
    columns = gases.ozone_du, gases.nitrogen_dioxide_du, gases.water_vapour_cm
    rayleigh = atmosphere.rayleigh_optical_depth(wavelength_nm, pressure_hpa)
    gas = atmosphere.gas_optical_depth(wavelength_nm, pressure_hpa, *columns)
    return float(rayleigh + gas), float(atmosphere.ozone_optical_depth(wavelength_nm, gases.ozone_du))


def read_channel(channel: Channel, message: DirectSun, path: Path | None, settings: DirectSunSettings) -> ChannelResult:
    """Counts with a constant in the settings come before the optical depth that the message states."""
    result = ChannelResult(channel.wavelength_nm, None, None)
    if channel.aod is not None and math.isfinite(channel.aod):
        result.aod = channel.aod
    if channel.triplet_range is not None and 0 <= channel.triplet_range < math.inf:
        result.triplet_range = channel.triplet_range
    counts = [count for count in channel.signal or () if count is not None]
    if counts and not atmosphere.in_water_band(channel.wavelength_nm):
        lack = _add_counts(result, counts, message, path, settings)
        result.dropped = lack if result.aod is None or result.constant else None
    if result.aod is not None and not result.dropped:
        if result.aod < -settings.aod_uncertainty:
            result.dropped = "negative_aod"
        elif result.aod > _LARGEST_AOD:
            result.dropped = "impossible_aod"
    return result


def _add_counts(
    result: ChannelResult, counts: list[float], message: DirectSun, path: Path | None, settings: DirectSunSettings
) -> str | None:
    """Beer's law: τ = ln(V₀ / (V d²)) / m − τ_molecules. Returns the code of what stood in its way."""
    if path is None or path.zenith_deg >= 90:
        return "no_air_mass"
    if not all(_COUNTS[0] < count < _COUNTS[1] for count in counts):
        return "weak_signal"
    molecules, ozone = _molecular(result.wavelength_nm, message.site.elevation_m or 0.0, settings.gases)
    molecules -= ozone * (1 - path.ozone_air_mass / path.air_mass)
    signal = sum(counts) / len(counts) * path.distance_au**2
    result.signal, result.molecular_optical_depth = float(f"{signal:.7g}"), round(molecules, 6)
    in_use = constant_in_use(settings.calibration, result.wavelength_nm, message.solar_day)
    if in_use:
        result.constant = in_use.constant
        result.aod = round((math.log(in_use.constant) - math.log(signal)) / path.air_mass - molecules, 6)
    if len(counts) > 1 and result.triplet_range is None:
        result.triplet_range = _triplet_range(counts, molecules + min(max(result.aod or 0, 0), _LARGEST_AOD), path)
    if in_use is None:
        return "no_calibration"
    return "weak_signal" if signal < settings.min_transmission * in_use.constant else None


def _triplet_range(counts: list[float], total_depth: float, path: Path) -> float:
    """A low Sun's own motion changes the counts. That is taken out where it helps, as their timing is unstated."""
    logs = [math.log(count) for count in counts]
    step = total_depth * path.air_mass_change / (len(logs) - 1)
    levelled = [value + k * step for k, value in enumerate(logs)]
    return round(min(max(logs) - min(logs), max(levelled) - min(levelled)) / path.air_mass, 6)
