"""Crosses and matrices."""

from datetime import timedelta
from typing import Literal

import numpy as np

from processors.arrays import Floats
from processors.pointing.message import Branch, Cross, Matrix
from streams.simulator.clouds import over_the_sun
from streams.simulator.scene import Scene
from streams.simulator.schedule import TRACK_STEP_S
from streams.simulator.triplets import TOP_COUNTS

VISIBLE_NM, INFRARED_NM = 1020.0, 1640.0

_SUN_RADIUS_DEG = 0.267
_STEP_S = 0.45
_NOISE = 0.002
_DARK_COUNTS = 2.0

_AXES: tuple[Literal["zenith", "azimuth"], ...] = ("zenith", "zenith", "azimuth", "azimuth")
_DIRECTIONS = np.array([[1], [-1], [-1], [1]])
_ALONG_ZENITH = np.array([[True], [True], [False], [False]])
_TRACKED_S = np.array([[0.0], [0.0], [50.0], [50.0]])
_CROSS_OFFSETS_DEG = _DIRECTIONS * np.arange(-20, 21) / 5
_CROSS_SECONDS = (np.array([[1.5], [21.5], [1.5], [21.5]]) + _STEP_S * np.arange(41)).round(2)
_COLUMN, _ROW = np.divmod(np.arange(21 * 21), 21)


def _sun_moved_deg(track_deg: Floats, seconds: Floats) -> Floats:
    """Along the parabola through the scene's three positions."""
    first, second = (np.diff(track_deg) + 180) % 360 - 180
    steps = seconds / TRACK_STEP_S
    return np.asarray(steps * (first + (steps - 1) * (second - first) / 2))


def _share_of_disc(apart_deg: Floats, field_of_view_deg: float) -> Floats:
    """How much of the Sun's disc lies inside a round field: the area common to two circles."""
    sun, field = _SUN_RADIUS_DEG, field_of_view_deg / 2
    apart = np.clip(apart_deg, field - sun, field + sun)
    at_sun = np.arccos(np.clip((apart**2 + sun**2 - field**2) / (2 * apart * sun), -1, 1))
    at_field = np.arccos(np.clip((apart**2 + field**2 - sun**2) / (2 * apart * field), -1, 1))
    return np.asarray((sun**2 * at_sun + field**2 * at_field - apart * sun * np.sin(at_sun)) / (np.pi * sun**2))


def _beam(scene: Scene, seconds: Floats) -> Floats:
    """Counts with the whole Sun in view."""
    counts = np.full(seconds.shape, TOP_COUNTS[VISIBLE_NM] * scene.condition.sensitivity)
    if scene.cloud != "none":
        counts *= over_the_sun(scene.rng, seconds) * (0.05 if scene.cloud == "overcast" else 1)
    return counts


def _counts(scene: Scene, beam: Floats, vertical_deg: Floats, horizontal_deg: Floats) -> Floats:
    """What the detector reads when it looks so far from the Sun."""
    seen = beam * _share_of_disc(np.hypot(vertical_deg, horizontal_deg), scene.condition.field_of_view_deg)
    return np.asarray(np.abs(scene.rng.normal(seen + _DARK_COUNTS, 1 + _NOISE * seen)).round())


def _from_sun_deg(
    scene: Scene, zenith_offset_deg: Floats, azimuth_offset_deg: Floats, tracked_s: Floats, seconds: Floats
) -> tuple[Floats, Floats]:
    """How far a command lies from the moving Sun, vertically and horizontally."""
    sunk_deg = _sun_moved_deg(scene.zenith_deg, tracked_s + seconds)
    vertical_deg = zenith_offset_deg - sunk_deg + _sun_moved_deg(scene.zenith_deg, tracked_s)
    turned_deg = _sun_moved_deg(scene.azimuth_deg, tracked_s + seconds) - _sun_moved_deg(scene.azimuth_deg, tracked_s)
    return vertical_deg, (azimuth_offset_deg - turned_deg) * np.sin(np.radians(scene.zenith_deg[0] + sunk_deg))


def crosses(scene: Scene) -> list[Cross]:
    """One cross, read through both collimators. Play in the drive makes each branch lag its command."""
    condition, (vertical_error_deg, horizontal_error_deg) = scene.condition, scene.track()
    vertical_deg, horizontal_deg = _from_sun_deg(
        scene, _CROSS_OFFSETS_DEG * _ALONG_ZENITH, _CROSS_OFFSETS_DEG * ~_ALONG_ZENITH, _TRACKED_S, _CROSS_SECONDS
    )
    lag = _DIRECTIONS * scene.rng.uniform(0.4, 0.6)
    vertical_deg -= vertical_error_deg + lag * _ALONG_ZENITH * condition.backlash_deg[0]
    horizontal_deg -= horizontal_error_deg + lag * ~_ALONG_ZENITH * condition.backlash_deg[1]
    beam = _beam(scene, _TRACKED_S + _CROSS_SECONDS)
    envelope, found = scene.envelope(), []
    for wavelength_nm, shift_deg in ((VISIBLE_NM, (0.0, 0.0)), (INFRARED_NM, condition.infrared_shift_deg)):
        signal = _counts(scene, beam, vertical_deg - shift_deg[0], horizontal_deg - shift_deg[1])
        branches = [
            Branch(
                axis,
                envelope["time"] + timedelta(seconds=_TRACKED_S[k, 0]),
                _CROSS_OFFSETS_DEG[k].tolist(),
                _CROSS_SECONDS[k].tolist(),
                signal[k].tolist(),
            )
            for k, axis in enumerate(_AXES)
        ]
        found.append(Cross(**envelope, wavelength_nm=wavelength_nm, branches=branches))
    return found


def matrices(scene: Scene) -> list[Matrix]:
    """21 columns of 21 readings over ±1°, 10 s a column."""
    azimuth_offset_deg, zenith_offset_deg = (10 - _COLUMN) / 10, (_ROW - 10) / 10
    seconds = (1 + 10 * _COLUMN + _STEP_S * _ROW).round(2)
    vertical_deg, horizontal_deg = _from_sun_deg(scene, zenith_offset_deg, azimuth_offset_deg, np.zeros(1), seconds)
    vertical_error_deg, horizontal_error_deg = scene.track()
    beam = _beam(scene, seconds)
    signal = _counts(scene, beam, vertical_deg - vertical_error_deg, horizontal_deg - horizontal_error_deg)
    matrix = Matrix(
        **scene.envelope(),
        wavelength_nm=VISIBLE_NM,
        source="sun",
        azimuth_offset_deg=azimuth_offset_deg.tolist(),
        zenith_offset_deg=zenith_offset_deg.tolist(),
        seconds=seconds.tolist(),
        signal=signal.tolist(),
    )
    return [matrix]
