"""How such a measurement is drawn."""

from processors.curves import Plot
from processors.direct_sun.message import DirectSun
from processors.direct_sun.result import DirectSunResult


def curves(message: DirectSun, result: DirectSunResult) -> list[Plot]:
    return []
