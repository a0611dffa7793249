"""How such a measurement is drawn."""

from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult
from processors.curves import Plot


def curves(message: Almucantar, result: AlmucantarResult) -> list[Plot]:
    return []
