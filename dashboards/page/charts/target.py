"""The target plot: where the Sun was found, by every kind of measurement that finds both of its offsets."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from dashboards.page import words
from processors.curves import Curve, Plot, Point
from processors.kinds import KINDS
from processors.pointing.curves import HORIZONTAL, VERTICAL
from streams.store import queries
from streams.store.database import Store

QUANTITY = "total_error_deg"

_KINDS = [tag for tag, kind in KINDS.items() if any(figure.quantity == QUANTITY for figure in kind.figures)]
_MOST, _NEWEST = 150, 10


def target(store: Store, chosen: queries.Selection, kinds_measured: Sequence[str]) -> Plot | None:
    results: list[Any] = [
        result
        for kind in _KINDS
        if kind in kinds_measured
        for result in queries.results(store, replace(chosen, kind=kind), newest_first=True, limit=_MOST)
    ]
    points = [
        Point(one.horizontal_error_deg, one.vertical_error_deg, words.stamp(one.time), result=one)
        for one in sorted(results, key=lambda one: one.time, reverse=True)
        if one.horizontal_error_deg is not None and one.vertical_error_deg is not None
    ][:_MOST]
    if not points:
        return None
    newest = points[:_NEWEST]
    return Plot(
        key="target",
        title="Where the Sun was found",
        caption=f"The last {len(points)} scans of these days, as seen when facing the Sun. A point opens its scan.",
        x=HORIZONTAL,
        y=VERTICAL,
        curves=[Curve("Earlier", points[_NEWEST:], "earlier"), Curve(f"The last {len(newest)}", newest)],
        same_scale=True,
        limited_by=QUANTITY,
    )
