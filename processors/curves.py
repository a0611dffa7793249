"""Plain curves of one measurement, which the page and `plot` both draw."""

from msgspec import Struct


class Plot(Struct):
    title: str
