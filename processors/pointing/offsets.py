"""Where each reading of a cross or a matrix lay, with the Sun's motion taken out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats, Ints
from processors.messages import Site
from processors.pointing.message import Cross, Matrix
from processors.sun import sun_position

# The Sun's path between positions this far apart is straight to 0.0001°, and SPA is the costly step.
_KNOT_STEP_S = 30.0
_MOST_KNOTS = 200


class PlacedReadings(NamedTuple):
    """In the order of the message. The signal peaks where the offsets equal the pointing error."""

    horizontal_deg: Floats  # (azimuth offset − the Sun's motion) · sin Z
    vertical_deg: Floats  # zenith offset − the Sun's motion
    signal: Floats  # NaN where missing
    seconds: Floats  # from the message's time
    branch: Ints  # the index of a cross's branch; 0 throughout a matrix
    solar_zenith_deg: float | None  # None in the laboratory


class _Commands(NamedTuple):
    azimuth_deg: Floats
    zenith_deg: Floats
    signal: Floats
    seconds: Floats
    tracked_s: Floats
    branch: Ints


def sun_centred(messages: Sequence[Cross | Matrix]) -> list[PlacedReadings | None]:
    """Each message's readings as angles on the sky from the source (Torres et al., 2013).

    None where there are no readings, or where the source is the Sun and the site has no coordinates.
    """
    found: list[PlacedReadings | None] = [None] * len(messages)
    moving: dict[int, _Commands] = {}
    for index, message in enumerate(messages):
        if not reading_count(message):
            continue
        if isinstance(message, Matrix) and message.source == "laboratory":
            found[index] = as_commanded(message)
        elif message.site.latitude is not None and message.site.longitude is not None:
            moving[index] = _commands(message)
    knots = [_knots_s(commands) for commands in moving.values()]
    paths = _sun_paths([messages[index] for index in moving], knots)
    for (index, commands), knots_s, (zenith_deg, azimuth_deg) in zip(moving.items(), knots, paths, strict=True):
        found[index] = _without_motion(commands, knots_s, zenith_deg, azimuth_deg)
    return found


def as_commanded(message: Cross | Matrix) -> PlacedReadings:
    """The readings at the offsets that the robot was given, which suit a still source."""
    commands = _commands(message)
    return PlacedReadings(*commands[:4], commands.branch, None)


def reading_count(message: Cross | Matrix) -> int:
    return sum(len(b.signal) for b in message.branches) if isinstance(message, Cross) else len(message.signal)


def _commands(message: Cross | Matrix) -> _Commands:
    return _of_cross(message) if isinstance(message, Cross) else _of_matrix(message)


def _of_cross(cross: Cross) -> _Commands:
    branches = cross.branches
    branch = np.repeat(np.arange(len(branches)), np.array([len(b.signal) for b in branches], dtype=np.intp))
    offset_deg = np.array([value for b in branches for value in b.offset_deg])
    in_azimuth = np.array([b.axis == "azimuth" for b in branches], dtype=np.bool_)[branch]
    tracked_s = np.array([(b.tracked_at - cross.time).total_seconds() for b in branches])[branch]
    return _Commands(
        azimuth_deg=offset_deg * in_azimuth,
        zenith_deg=offset_deg * ~in_azimuth,
        signal=np.array([value for b in branches for value in b.signal], dtype=np.float64),
        seconds=tracked_s + [value for b in branches for value in b.seconds],
        tracked_s=tracked_s,
        branch=branch,
    )


def _of_matrix(matrix: Matrix) -> _Commands:
    count = len(matrix.signal)
    return _Commands(
        azimuth_deg=np.array(matrix.azimuth_offset_deg, dtype=np.float64),
        zenith_deg=np.array(matrix.zenith_offset_deg, dtype=np.float64),
        signal=np.array(matrix.signal, dtype=np.float64),
        seconds=np.array(matrix.seconds, dtype=np.float64),
        tracked_s=np.zeros(count),
        branch=np.zeros(count, dtype=np.intp),
    )


def _knots_s(commands: _Commands) -> Floats:
    moments_s = np.concatenate([commands.seconds, commands.tracked_s])
    first_s, last_s = moments_s.min(), moments_s.max()
    step_s = max(_KNOT_STEP_S, (last_s - first_s) / _MOST_KNOTS)
    return np.arange(first_s, last_s + 1.01 * step_s, step_s, dtype=np.float64)


def _sun_paths(messages: Sequence[Cross | Matrix], knots: Sequence[Floats]) -> list[tuple[Floats, Floats]]:
    """Zenith and azimuth at each message's knots, from one call of SPA."""
    if not messages:
        return []
    counts = [len(knots_s) for knots_s in knots]
    latitude_deg, longitude_deg, elevation_m = np.repeat([_place(m.site) for m in messages], counts, axis=0).T
    unix_s = np.concatenate(knots) + np.repeat([m.time.timestamp() for m in messages], counts)
    sun = sun_position(unix_s, latitude_deg, longitude_deg, elevation_m)
    ends = np.cumsum(counts)[:-1]
    return list(zip(np.split(sun.zenith_deg, ends), np.split(sun.azimuth_deg, ends), strict=True))


def _place(site: Site) -> tuple[float, float, float]:
    return site.latitude or 0.0, site.longitude or 0.0, site.elevation_m or 0.0


def _without_motion(commands: _Commands, knots_s: Floats, zenith_deg: Floats, azimuth_deg: Floats) -> PlacedReadings:
    turned_deg = (azimuth_deg - azimuth_deg[0] + 180) % 360 - 180  # the Sun may cross north
    zenith_now_deg = np.interp(commands.seconds, knots_s, zenith_deg)
    sunk_deg = zenith_now_deg - np.interp(commands.tracked_s, knots_s, zenith_deg)
    moved_deg = np.interp(commands.seconds, knots_s, turned_deg) - np.interp(commands.tracked_s, knots_s, turned_deg)
    return PlacedReadings(
        horizontal_deg=(commands.azimuth_deg - moved_deg) * np.sin(np.radians(zenith_now_deg)),
        vertical_deg=commands.zenith_deg - sunk_deg,
        signal=commands.signal,
        seconds=commands.seconds,
        branch=commands.branch,
        solar_zenith_deg=float(zenith_deg[0]),
    )
