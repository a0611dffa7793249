"""Smoothness and symmetry, from part I of Matyushchenko, Oshlakov and Pavlov."""

import numpy as np

from processors.almucantar.published.pairs import completeness, difference, sides_of, spread
from processors.almucantar.screening import Almucantars, Screening
from processors.almucantar.settings import AlmucantarSettings, SmoothnessSettings
from processors.arrays import Floats
from processors.findings import Finding, above
from processors.scans.interpolation import fill, largest, shifted

_STEPS_DEG = np.array([2, 4, 6, 8, 10, 15, 20, 30, 40, 50, 60, 80, 100, 120, 140, 160], dtype=np.float64)


def screen(scans: Almucantars, limits: AlmucantarSettings) -> Screening:
    rules, distance_deg = limits.smoothness, scans.readings.grid.distance_deg
    sides = sides_of(scans, distance_deg >= min(rules.first_azimuth_deg, limits.first_sound_deg))
    mask, incomplete = completeness(scans, distance_deg >= rules.first_azimuth_deg)
    # Each side is tested alone, so the left ones become further rows.
    angle_deg, radiance = np.vstack((scans.scattering_deg,) * 2), np.vstack(tuple(sides))
    of_sides = _one_minimum(angle_deg, radiance, rules)
    if rules.stringent:
        of_sides.append(_convex(angle_deg, radiance))
    unequal = largest(difference(sides)[:, scans.azimuth_deg >= rules.first_azimuth_deg])
    findings = [*incomplete, *map(_either_side, of_sides), above("asymmetry", unequal, rules.max_asymmetry)]
    return Screening(findings, [], mask, (sides[0] + sides[1]) / 2, spread(sides, limits.noise))


def _either_side(finding: Finding) -> Finding:
    failed = finding.failed.reshape(2, -1)
    value, limit = (np.broadcast_to(v, failed.size).reshape(2, -1) for v in (finding.value, finding.limit))
    right = failed[0] & ~(failed[1] & (value[1] > value[0]))
    return Finding(finding.code, failed[0] | failed[1], np.where(right, *value), np.where(right, *limit))


def _one_minimum(angle_deg: Floats, radiance: Floats, rules: SmoothnessSettings) -> list[Finding]:
    """Radiance falls to a minimum and then rises, but for some wobble in the flat zone around it."""
    rows = np.arange(len(radiance))
    darkest = np.where(np.isnan(radiance), np.inf, radiance).argmin(axis=1)
    darkest_deg = angle_deg[rows, darkest]
    change = shifted(radiance, 1) / radiance - 1
    wrong_way = np.where(angle_deg < darkest_deg[:, None], change, -change)
    flat = np.abs((angle_deg + shifted(angle_deg, 1)) / 2 - darkest_deg[:, None]) <= rules.flat_zone_deg / 2
    allowed = flat * rules.max_wobble
    worst = rows, np.nan_to_num(wrong_way - allowed, nan=-1.0).argmax(axis=1)
    # The flat zone must reach into the expected angles, or else the circle's end if that comes first.
    earliest_deg = np.minimum(rules.minimum_from_deg, angle_deg[:, -1]) - rules.flat_zone_deg / 2
    expected_deg = np.clip(darkest_deg, earliest_deg, rules.minimum_to_deg + rules.flat_zone_deg / 2)
    return [
        above("not_monotonic", wrong_way[worst], allowed[worst]),
        Finding("misplaced_minimum", darkest_deg != expected_deg, darkest_deg, expected_deg),
    ]


def _convex(angle_deg: Floats, radiance: Floats) -> Finding:
    """The number of the paper's steps at which ΔB/Δφ fails to grow. Readings are interpolated as power laws."""
    x = np.log(angle_deg)
    y = fill(x, np.log(radiance))
    after = np.minimum((angle_deg[:, None, :] < _STEPS_DEG[:, None]).sum(axis=2), x.shape[1] - 1)
    x0, x1, y0, y1 = (np.take_along_axis(v, i, axis=1) for v in (x, y) for i in (np.maximum(after - 1, 0), after))
    read_deg = angle_deg + 0 * radiance
    inside = (-largest(-read_deg)[:, None] <= _STEPS_DEG) & (largest(read_deg)[:, None] >= _STEPS_DEG)
    at_steps = np.where(inside, np.exp(y0 + (y1 - y0) * (np.log(_STEPS_DEG) - x0) / (x1 - x0)), np.nan)
    slope = np.diff(at_steps) / np.diff(_STEPS_DEG)
    return above("not_convex", (np.diff(slope) <= 0).sum(axis=1) * 1.0, 0.0)
