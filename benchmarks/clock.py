"""The least error of a clock that counts can show: `python -m benchmarks.clock FILE...`, on AERONET's depths.

Each file's real aerosol is turned back into counts, and its clock is then set wrong from every eighth measured day.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

import aureole
from benchmarks.common import report
from processors import sun
from processors.atmosphere import rayleigh_optical_depth
from processors.calibration.head import REACH_DAYS, Estimate, clock_on
from processors.direct_sun.head_days import fitted_clock
from processors.direct_sun.message import DirectSun
from processors.geometry import air_mass

_ERRORS_S = (60, 90, 120, 180, 480)
_PATIENCE_DAYS = 10
_FAINTEST = np.log(50 / 20_000)


def _measured(day: Sequence[DirectSun]) -> Estimate | None:
    depths = [{c.wavelength_nm: c.aod for c in one.channels if c.aod and c.wavelength_nm < 900} for one in day]
    ((usual, _),) = Counter(tuple(sorted(one)) for one in depths).most_common(1)
    whole = [k for k, one in enumerate(depths) if one.keys() == set(usual)]
    if len(usual) < 3:
        return None
    site, channels_nm = day[0].site, np.array(usual)
    place = site.latitude or 0.0, site.longitude or 0.0, site.elevation_m or 0.0
    unix_s = np.array([day[k].time.timestamp() for k in whole])
    rayleigh = rayleigh_optical_depth(channels_nm, sun.standard_pressure_hpa(place[2]))
    total = np.array([[depths[k][nm] for nm in usual] for k in whole]) + rayleigh
    logs = -air_mass(sun.zenith_deg(unix_s, *place))[:, None] * total
    lit = logs.min(axis=1) > _FAINTEST
    return fitted_clock(unix_s[lit], logs[lit], channels_nm, place)


def _is_named(days: Mapping[date, Estimate], today: date) -> bool:
    clock = clock_on({day: one for day, one in days.items() if 0 <= (today - day).days <= REACH_DAYS}, today)
    return clock is not None and clock.is_wrong


def _report(path: Path) -> None:
    readings = defaultdict(list)
    for message in aureole.read(path):
        if isinstance(message, DirectSun):
            readings[message.solar_day].append(message)
    sound = {day: one for day in sorted(readings) if (one := _measured(readings[day]))}
    days = list(sound)
    report(
        f"{path.name}: false alarms in {len(days)} measured days", sum(_is_named(sound, day) for day in days), most=0
    )
    for error_s in _ERRORS_S:
        named = []
        for first in range(5, len(days) - _PATIENCE_DAYS, 8):
            for sign in (1, -1):
                wrong = {
                    day: Estimate(sound[day].value + sign * error_s, sound[day].uncertainty) for day in days[first:]
                }
                named.append(any(_is_named(sound | wrong, day) for day in days[first : first + _PATIENCE_DAYS]))
        if named:
            report(f"  {error_s} s named within {_PATIENCE_DAYS} measured days", float(np.mean(named)))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        _report(Path(name))
