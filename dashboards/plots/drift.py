"""A deployment day by day: each watched quantity against its limits, with its faults and maintenance."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from dashboards.plots.figure import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from processors.health.model import Drift, Episode, Fault
from processors.health.quantities import limits
from processors.rules import Rules
from streams.store import queries
from streams.store.database import Store
from streams.store.records import Day, Deployment


class _Panel(NamedTuple):
    label: str
    series: dict[str, str]  # each quantity with its name in the legend
    faults: tuple[Fault, ...] = ()  # shaded while they were open


_PANELS = (
    _Panel(
        "Pointing error (°)",
        {"vertical_error_deg": "Vertical", "horizontal_error_deg": "Horizontal", "total_error_deg": "Total"},
        ("quadrant",),
    ),
    _Panel(
        "Branch gap (°)",
        {"vertical_branch_gap_deg": "Vertical", "horizontal_branch_gap_deg": "Horizontal"},
        ("robot",),
    ),
    _Panel("Parallelism (°)", {"parallelism_deg": "Infrared to visible"}),
    _Panel("Field of view (°)", {"field_of_view_deg": "Full angle"}, ("field_of_view",)),
    _Panel("Gain ratio", {"gain_ratio": "Sky over aureole"}, ("gain_mismatch",)),
    _Panel("Calibration ratio", {"calibration_ratio": "Langley over in use"}),
    _Panel(
        "Share rejected",
        {"rejection_rate": "All", "unexplained_rejection_rate": "Not for weather"},
        ("obstruction", "silent"),
    ),
)
_STYLES = ((BLUE, "o"), (ORANGE, "s"), (GREEN, "^"))
_DAY = timedelta(days=1)
_JOINED = 3 * _DAY  # a line across a longer gap would claim what was not measured


def draw_drift(store: Store, instrument: str, deployment: Deployment, rules: Rules) -> Figure:
    """A panel for each quantity that was measured, or whose fault was raised."""
    days = list(queries.days(store, [instrument], since=deployment.first_day, until=deployment.last_day + _DAY))
    ends_at = days[-1].last_measured_at
    last = next(then for then in queries.history(store, instrument, rules) if then.last_measured_at >= ends_at)
    begins, ends = _noon(deployment.first_day) - _DAY, _noon(deployment.last_day) + _DAY
    # Silence is raised after the last day, so only the next deployment bounds the episodes.
    after = next(queries.days(store, [instrument], since=deployment.last_day + _DAY, limit=1), None)
    until = after.last_measured_at if after else None
    chosen = queries.Selection(instruments=[instrument], site=deployment.site, since=begins, until=until)
    episodes = queries.episodes(store, chosen)
    ends = max([ends, *(one.raised_at + _DAY for one in episodes)])
    visits = [visit.time for visit in queries.maintenance(store, [instrument]) if begins <= visit.time <= ends]
    measured, raised = {name for day in days for name in day.levels}, {one.fault for one in episodes}
    panels = [panel for panel in _PANELS if measured & set(panel.series) or raised & set(panel.faults)] or [_PANELS[-1]]

    who = " at ".join(dict.fromkeys((instrument, deployment.site))) + " (simulated)" * last.simulated
    unknown = [fault for fault, finding in last.status.findings.items() if finding == "not_evaluated"]
    figure = new_figure(
        f"Drift of {who}, {deployment.first_day} to {deployment.last_day}",
        "Each point is a day's typical value." + f" Not evaluated at the end: {', '.join(unknown)}." * bool(unknown),
        height_in=1.0 + 1.6 * len(panels),
    )
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(column, panels, strict=True):
        _draw_levels(axes, panel, days, last.status.drift, rules)
        _draw_events(axes, [one for one in episodes if one.fault in panel.faults], visits, ends)
        _draw_legend(axes)
    ticks = AutoDateLocator(minticks=2)  # type: ignore[no-untyped-call]
    column[-1].xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
    column[-1].set_xlim(begins, ends)
    return figure


def _noon(day: date) -> datetime:
    return datetime.combine(day, time(12), UTC)


def _draw_levels(axes: Axes, panel: _Panel, days: Sequence[Day], drifts: dict[str, Drift], rules: Rules) -> None:
    bounds: set[float] = set()
    for (name, label), (colour, marker) in zip(panel.series.items(), _STYLES, strict=False):
        if course := _course(days, name):
            outlook = _outlook(drifts.get(name))
            axes.plot(*zip(*course, strict=True), color=colour, marker=marker, ms=3, lw=0.8, label=label + outlook)
            bounds.update(bound for bound in limits(rules).get(name, ()) if bound is not None)
    for bound in sorted(bounds):
        axes.axhline(bound, color=RED, linestyle="--", linewidth=0.8, label="Limit")
    axes.set_ylabel(panel.label, fontsize=9)
    axes.grid(alpha=0.25)


def _course(days: Sequence[Day], name: str) -> list[tuple[datetime, float]]:
    course: list[tuple[datetime, float]] = []
    for day in days:
        if name in day.levels:
            if course and _noon(day.day) - course[-1][0] > _JOINED:
                course.append((_noon(day.day), np.nan))
            course.append((_noon(day.day), day.levels[name]))
    return course


def _outlook(drift: Drift | None) -> str:
    if drift is None or drift.days_to_limit is None:
        return ""
    left = f"limit in {drift.days_to_limit:g} days" if drift.days_to_limit else "past the limit"
    return f": {drift.trend_per_day:+.2g} a day,\n{left}"


def _draw_events(axes: Axes, episodes: Sequence[Episode], visits: Sequence[datetime], ends: datetime) -> None:
    for one in episodes:
        span = one.raised_at, one.cleared_at or ends
        colour = GREY if one.fault == "silent" else RED
        axes.axvspan(*span, color=colour, alpha=0.15, linewidth=0, label=f"Fault: {one.fault}")  # type: ignore[arg-type]
    for visit in visits:
        axes.axvline(visit, color="black", linestyle=":", label="Maintenance")  # type: ignore[arg-type]


def _draw_legend(axes: Axes) -> None:
    """Beside the panel, with each name once."""
    handles, labels = axes.get_legend_handles_labels()
    if named := dict(zip(labels, handles, strict=True)):
        axes.legend(named.values(), named, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
