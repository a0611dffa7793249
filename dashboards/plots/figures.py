"""A result's figures, each against its limit."""

from collections.abc import Collection
from typing import NamedTuple

from processors.kinds import KINDS
from processors.results import Result
from streams.instrument_state import beyond
from streams.wording import Limits, healthy_range, number

# Where no figure of a measurement is itself evidence of a fault, these are what the fault spoils.
_OF_THE_AEROSOL = ("aod_500", "angstrom_exponent", "ssa_440")


class ShownFigure(NamedTuple):
    title: str
    value: str
    limit: str | None  # the healthy range, in words
    is_beyond: bool


def figures_of(
    result: Result, limits: Limits, quantities: Collection[str | None] | None = None, *, only_beyond: bool = False
) -> list[ShownFigure]:
    """The figures that the result has a value for, or only those of some quantities of the diagnosis."""
    shown, figures = [], KINDS[result.kind].figures
    if quantities is not None and not any(figure.quantity in quantities for figure in figures):
        quantities = [figure.quantity for figure in figures if figure.quantity in _OF_THE_AEROSOL]
    for figure in figures:
        value = figure.of(result)
        if value is None or (quantities is not None and figure.quantity not in quantities):
            continue
        bounds = limits.get(figure.limited_by([result]) or "")
        is_beyond = bool(bounds) and beyond(value, bounds)
        if is_beyond or not only_beyond:
            limit = healthy_range(bounds, figure.unit) if bounds else None
            text = value if isinstance(value, str) else number(value, figure.unit)
            shown.append(ShownFigure(figure.title, text, limit, is_beyond))
    return shown
