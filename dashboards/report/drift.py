"""How the calibration and each limited quantity moved during the period, as figures and as plots."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from markupsafe import Markup

from dashboards.plots.drawing import as_svg, side_by_side_as_svg
from dashboards.plots.history import History
from dashboards.report.period import DAY, Period
from dashboards.report.stays import Stay
from processors.curves import Plot
from processors.health.fault import Bounds, Quantity
from processors.health.fault_list import declared_fault
from processors.health.model import Episode, Status
from processors.health.quantities import QUANTITIES, limits
from processors.rules import Rules
from streams.instrument_state import InstrumentState, beyond
from streams.settings import Settings
from streams.store import logbook, queries
from streams.store.database import Store

# With more instruments than this, only what needs attention is shown.
FEW_INSTRUMENTS = 4
_MOST_PLOTS, _MOST_CALIBRATIONS = 24, 8
# A week alone shows no trend.
_PLOTTED_AT_LEAST = 30 * DAY
_CALIBRATION_PLOTTED = 90 * DAY


class Change(NamedTuple):
    quantity: Quantity
    first: float | None
    last: float
    bounds: Bounds

    @property
    def is_beyond(self) -> bool:
        return beyond(self.last, self.bounds)


class DriftSection(NamedTuple):
    stay: Stay
    changes: list[Change]
    drawings: list[Markup]


class CalibrationSection(NamedTuple):
    stay: Stay
    status: Status  # at the end of the stay's last day
    drawing: Markup | None


def calibration_sections(
    store: Store, settings: Settings, stays: Sequence[Stay], episodes: Sequence[Episode], period: Period
) -> list[CalibrationSection]:
    """Those that are due for the laboratory first. Of many instruments, only these are drawn."""
    known = []
    for stay in stays:
        name = stay.instrument.instrument
        status = queries.status_on(store, name, max(stay.days), settings.rules.of(name)) if stay.days else None
        if status and status.calibration:
            known.append((stay, status, status.laboratory is not None and status.laboratory.is_due))
    sections = []
    for place, (stay, status, is_due) in enumerate(sorted(known, key=lambda one: not one[2])):
        is_drawn = place < _MOST_CALIBRATIONS and (is_due or len(known) <= FEW_INSTRUMENTS)
        plots = _history(store, stay, period, episodes, _CALIBRATION_PLOTTED).calibration() if is_drawn else []
        drawing = (
            Markup(side_by_side_as_svg(plots, limits(settings.rules.of(stay.instrument.instrument)))) if plots else None
        )
        sections.append(CalibrationSection(stay, status, drawing))
    return sections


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
        changes = _changes(store, stay, settings.rules.of(one.instrument))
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


def _changes(store: Store, stay: Stay, rules: Rules) -> list[Change]:
    """Each level as the diagnosis knew it on the first day that measured it, and on the stay's last."""

    @cache
    def levels_on(day: date) -> dict[str, float]:
        status = queries.status_on(store, stay.instrument.instrument, day, rules)
        return {name: drift.level for name, drift in status.drift.items()} if status else {}

    last = levels_on(max(stay.days)) if stay.days else {}
    changes = []
    for name, bounds in limits(rules).items():
        first_day = next((day for day, stored in stay.days.items() if name in stored.levels), None)
        if first_day and name in last:
            changes.append(Change(QUANTITIES[name], levels_on(first_day).get(name), last[name], bounds))
    return changes


def _suspect_quantities(one: InstrumentState, episodes: Sequence[Episode]) -> set[str]:
    """Those that are evidence for these faults, for an early sign, or for a caution."""
    faults = [*(episode.fault for episode in episodes), *one.watches]
    evidence = {quantity.name for fault in faults for quantity in declared_fault(fault).quantities}
    return evidence | {caution.quantity for caution in one.cautions}


def _plots(store: Store, stay: Stay, period: Period, episodes: Sequence[Episode]) -> tuple[list[Plot], list[Plot]]:
    """The plots that show the stay's faults and cautions, and those of the other quantities with a limit."""
    history = _history(store, stay, period, episodes, _PLOTTED_AT_LEAST)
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


def _history(store: Store, stay: Stay, period: Period, episodes: Sequence[Episode], at_least: timedelta) -> History:
    name, end_day = stay.instrument.instrument, period.last_day + DAY
    since = min(period.first_day, end_day - at_least)
    return History(
        list(queries.days(store, [name], site=stay.site, since=since, until=end_day)),
        [episode for episode in episodes if (episode.instrument, episode.site) == (name, stay.site)],
        logbook.visits(store, [name]),
        stay.instrument.events,
        queries.calibration(store, name, since, end_day),
    )
