"""Where each reading of a cross or a matrix lay, with the Sun's motion taken out."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from processors.arrays import Floats, Ints
from processors.pointing.message import Cross, Matrix
from processors.sun import SunPosition, sun_position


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
    tracked_s: Floats  # by branch
    branch: Ints


def sun_centred(messages: Sequence[Cross | Matrix]) -> list[PlacedReadings | None]:
    """Each message's readings as angles on the sky from the source (Torres et al., 2013).

    None where there are no readings, or where the source is the Sun and the site has no coordinates.
    """
    placed: dict[int, PlacedReadings] = {}
    on_the_sun: dict[int, Cross | Matrix] = {}
    for index, message in enumerate(messages):
        if not reading_count(message):
            continue
        if isinstance(message, Matrix) and message.source == "laboratory":
            placed[index] = as_commanded(message)
        elif message.site.latitude is not None and message.site.longitude is not None:
            on_the_sun[index] = message
    if on_the_sun:
        placed.update(zip(on_the_sun, _following_the_sun(list(on_the_sun.values())), strict=True))
    return [placed.get(index) for index in range(len(messages))]


def _following_the_sun(messages: Sequence[Cross | Matrix]) -> Iterator[PlacedReadings]:
    commands = list(map(_commands, messages))
    at_readings = _suns(messages, [one.seconds for one in commands])
    at_trackings = _suns(messages, [one.tracked_s for one in commands])
    for one, sun, tracked in zip(commands, at_readings, at_trackings, strict=True):
        tracked_zenith_deg = tracked.zenith_deg[one.branch]
        turned_deg = (sun.azimuth_deg - tracked.azimuth_deg[one.branch] + 180) % 360 - 180  # the Sun may cross north
        yield PlacedReadings(
            horizontal_deg=(one.azimuth_deg - turned_deg) * np.sin(np.radians(sun.zenith_deg)),
            vertical_deg=one.zenith_deg - (sun.zenith_deg - tracked_zenith_deg),
            signal=one.signal,
            seconds=one.seconds,
            branch=one.branch,
            solar_zenith_deg=float(tracked_zenith_deg[0]),
        )


def _suns(messages: Sequence[Cross | Matrix], seconds: Sequence[Floats]) -> Iterator[SunPosition]:
    """For each message, the Sun at those seconds from its time."""
    counts = list(map(len, seconds))
    starts = [
        (one.time.timestamp(), one.site.latitude, one.site.longitude, one.site.elevation_m or 0) for one in messages
    ]
    start_s, *places = np.array(starts).T.repeat(counts, axis=1)
    zenith_deg, azimuth_deg = sun_position(start_s + np.concatenate(seconds), *places)
    for start, end in pairwise(accumulate(counts, initial=0)):
        yield SunPosition(zenith_deg[start:end], azimuth_deg[start:end])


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
    tracked_s = np.array([(b.tracked_at - cross.time).total_seconds() for b in branches])
    return _Commands(
        azimuth_deg=offset_deg * in_azimuth,
        zenith_deg=offset_deg * ~in_azimuth,
        signal=np.array([value for b in branches for value in b.signal], dtype=np.float64),
        seconds=tracked_s[branch] + [value for b in branches for value in b.seconds],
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
        tracked_s=np.zeros(1),
        branch=np.zeros(count, dtype=np.intp),
    )
