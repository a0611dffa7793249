"""Where each reading of a cross or a matrix lay, with the Sun's motion taken out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats, Ints
from processors.pointing.message import Cross, Matrix
from processors.sun import sun_position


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
    return list(map(_placed, messages))


def _placed(message: Cross | Matrix) -> PlacedReadings | None:
    site = message.site
    if not reading_count(message):
        return None
    if isinstance(message, Matrix) and message.source == "laboratory":
        return as_commanded(message)
    if site.latitude is None or site.longitude is None:
        return None
    commands = _commands(message)
    unix_s = message.time.timestamp() + np.concatenate((commands.seconds, commands.tracked_s))
    sun = sun_position(unix_s, site.latitude, site.longitude, site.elevation_m or 0.0)
    zenith_deg, tracked_zenith_deg = sun.zenith_deg.reshape(2, -1)
    azimuth_deg, tracked_azimuth_deg = sun.azimuth_deg.reshape(2, -1)
    turned_deg = (azimuth_deg - tracked_azimuth_deg + 180) % 360 - 180  # the Sun may cross north
    return PlacedReadings(
        horizontal_deg=(commands.azimuth_deg - turned_deg) * np.sin(np.radians(zenith_deg)),
        vertical_deg=commands.zenith_deg - (zenith_deg - tracked_zenith_deg),
        signal=commands.signal,
        seconds=commands.seconds,
        branch=commands.branch,
        solar_zenith_deg=float(tracked_zenith_deg[0]),
    )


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
