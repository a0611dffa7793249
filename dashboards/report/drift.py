"""How each limited quantity moved during the period, as figures and as plots."""

from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from dashboards.plots.history import History
from dashboards.report.period import DAY, Period
from dashboards.report.stays import Stay
from processors.curves import Plot
from processors.health.fault import Bounds, Quantity
from processors.health.model import Episode
from processors.health.quantities import QUANTITIES
from streams.instrument_state import beyond
from streams.store import logbook, queries
from streams.store.database import Store

# One day's level is noisy, so each end of the period is the median of this many days.
_DAYS_AT_EACH_END = 3
# A week alone shows no trend.
_PLOTTED_AT_LEAST = 30 * DAY


class Change(NamedTuple):
    quantity: Quantity
    first: float
    last: float
    bounds: Bounds

    @property
    def is_beyond(self) -> bool:
        return beyond(self.last, self.bounds)


def changes_of(stay: Stay, limits: dict[str, Bounds]) -> list[Change]:
    changes = []
    for name, bounds in limits.items():
        levels = [day.levels[name] for day in stay.days.values() if name in day.levels]
        if levels:
            count = min(_DAYS_AT_EACH_END, max(len(levels) // 2, 1))
            changes.append(Change(QUANTITIES[name], median(levels[:count]), median(levels[-count:]), bounds))
    return changes


def plots_of(
    store: Store, stay: Stay, period: Period, episodes: Sequence[Episode], *, all_limited: bool
) -> Iterator[Plot]:
    """Those that show the stay's faults and cautions and, if asked, every other quantity with a limit."""
    name, end_day = stay.instrument.instrument, period.last_day + DAY
    since = min(period.first_day, end_day - _PLOTTED_AT_LEAST)
    days = list(queries.days(store, [name], site=stay.site, since=since, until=end_day))
    history = History(days, episodes, logbook.visits(store, [name]), stay.instrument.events)
    faults = [*(episode.fault for episode in episodes), *stay.instrument.watches]
    wanted = {plot.key for fault in faults for plot in history.evidence_of(fault)}
    cautioned = {caution.quantity for caution in stay.instrument.cautions}
    for plot in history.plots():
        if plot.key in wanted or plot.limited_by in cautioned or (all_limited and plot.limited_by):
            yield plot
