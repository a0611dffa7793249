"""How each limited quantity moved during the period, as figures and as plots."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from markupsafe import Markup

from dashboards.plots.drawing import as_svg
from dashboards.plots.history import History
from dashboards.report.period import DAY, Period
from dashboards.report.stays import Stay
from processors.curves import Plot
from processors.health.fault import Bounds, Quantity
from processors.health.fault_list import declared_fault
from processors.health.model import Episode
from processors.health.quantities import QUANTITIES, limits
from streams.instrument_state import InstrumentState, beyond
from streams.settings import Settings
from streams.store import logbook, queries
from streams.store.database import Store

# With more instruments than this, only what needs attention is shown.
FEW_INSTRUMENTS = 4
_MOST_PLOTS = 24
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


class DriftSection(NamedTuple):
    stay: Stay
    changes: list[Change]
    drawings: list[Markup]


def drift_sections(
    store: Store, settings: Settings, stays: Sequence[Stay], episodes: Sequence[Episode], period: Period
) -> list[DriftSection]:
    """In the order of `stays`. The plots of faults are drawn first, in case there is no room for all."""
    are_few = len(stays) <= FEW_INSTRUMENTS
    sections: list[DriftSection] = []
    evidence: list[tuple[DriftSection, Plot]] = []
    others: list[tuple[DriftSection, Plot]] = []
    for stay in stays:
        one = stay.instrument
        own = [episode for episode in episodes if (episode.instrument, episode.site) == (one.instrument, stay.site)]
        suspect = _suspect_quantities(one, own)
        changes = _changes(stay, limits(settings.rules.of(one.instrument)))
        changes = [change for change in changes if are_few or change.is_beyond or change.quantity.name in suspect]
        if stay.days and (changes or own):
            section = DriftSection(stay, changes, [])
            sections.append(section)
            own_evidence, own_others = _plots(store, stay, period, own)
            evidence += [(section, plot) for plot in own_evidence]
            others += [(section, plot) for plot in own_others if are_few]
    for section, plot in [*evidence, *others][:_MOST_PLOTS]:
        bounds = limits(settings.rules.of(section.stay.instrument.instrument))
        section.drawings.append(Markup(as_svg(plot, bounds, height_in=1.7)))  # no text from a message is in a plot
    return [section for section in sections if section.changes or section.drawings]


def _changes(stay: Stay, limits: dict[str, Bounds]) -> list[Change]:
    changes = []
    for name, bounds in limits.items():
        levels = [day.levels[name] for day in stay.days.values() if name in day.levels]
        if levels:
            count = min(_DAYS_AT_EACH_END, max(len(levels) // 2, 1))
            changes.append(Change(QUANTITIES[name], median(levels[:count]), median(levels[-count:]), bounds))
    return changes


def _suspect_quantities(one: InstrumentState, episodes: Sequence[Episode]) -> set[str]:
    """Those that are evidence for these faults, for an early sign, or for a caution."""
    faults = [*(episode.fault for episode in episodes), *one.watches]
    evidence = {quantity.name for fault in faults for quantity in declared_fault(fault).quantities}
    return evidence | {caution.quantity for caution in one.cautions}


def _plots(store: Store, stay: Stay, period: Period, episodes: Sequence[Episode]) -> tuple[list[Plot], list[Plot]]:
    """The plots that show the stay's faults and cautions, and those of the other quantities with a limit."""
    name, end_day = stay.instrument.instrument, period.last_day + DAY
    since = min(period.first_day, end_day - _PLOTTED_AT_LEAST)
    days = list(queries.days(store, [name], site=stay.site, since=since, until=end_day))
    history = History(days, episodes, logbook.visits(store, [name]), stay.instrument.events)
    faults = [*(episode.fault for episode in episodes), *stay.instrument.watches]
    wanted = {plot.key for fault in faults for plot in history.evidence_of(fault)}
    cautioned = {caution.quantity for caution in stay.instrument.cautions}
    evidence, others = [], []
    for plot in history.plots():
        if plot.key in wanted or plot.limited_by in cautioned:
            evidence.append(plot)
        elif plot.limited_by:
            others.append(plot)
    return evidence, others
