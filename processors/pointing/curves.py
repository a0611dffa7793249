"""How such a measurement is drawn."""

from processors.curves import Plot
from processors.pointing.message import Cross, Matrix
from processors.pointing.result import CrossResult, MatrixResult


def cross_curves(message: Cross, result: CrossResult) -> list[Plot]:
    return []


def matrix_curves(message: Matrix, result: MatrixResult) -> list[Plot]:
    return []
