"""Status and dark records."""

import math

from processors.housekeeping import codes
from processors.housekeeping.message import Dark, Status
from streams.simulator.scene import Scene

_ROUTINE = "B"
_DARK_READINGS = 4
_HARMLESS_ROBOT_ERRORS = 0.1  # the share of a sound instrument's statuses
_RAIN_UNDER_OVERCAST = 0.3


def statuses(scene: Scene) -> list[Status]:
    """A routine status, unless something is to be reported. A sound instrument reports rain and small errors too."""
    rng, trouble = scene.rng, scene.condition.trouble
    status = Status(
        **scene.envelope(),
        battery_v=round(scene.condition.battery_v + 0.2 * _sunshine(scene) + rng.normal(0, 0.03), 2),
        head_temperature_c=_head_temperature_c(scene),
        code=_ROUTINE,
    )
    chance = rng.random()
    if trouble == "filter_wheel":
        status.code, status.filter_wheel_lost_steps = codes.FILTER_WHEEL_ERROR, int(rng.integers(5, 20))
    elif trouble == "robot_errors":
        status.code, status.robot_error_steps = codes.ROBOT_ERROR, rng.integers(10, 40, 2).tolist()
    elif trouble == "wet_sensor" or (scene.cloud == "overcast" and chance < _RAIN_UNDER_OVERCAST):
        status.code = codes.WET_SENSOR
    elif chance < _HARMLESS_ROBOT_ERRORS:
        status.code, status.robot_error_steps = codes.ROBOT_ERROR, rng.integers(-1, 2, 2).tolist()
    return [status]


def darks(scene: Scene) -> list[Dark]:
    counts = scene.rng.poisson(scene.condition.dark_counts, _DARK_READINGS).astype(float).tolist()
    return [Dark(**scene.envelope(), counts=counts, head_temperature_c=_head_temperature_c(scene))]


def _sunshine(scene: Scene) -> float:
    """From 0 to 1. It warms the head and charges the battery."""
    return math.cos(math.radians(scene.zenith_deg[0])) * (scene.cloud != "overcast")


def _head_temperature_c(scene: Scene) -> float:
    return round(15 + 15 * _sunshine(scene) + scene.condition.head_heating_k + scene.rng.normal(0, 0.3), 1)
