"""An instrument day by day: its drift against the limits, and its verdicts."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple

from dashboards.page import words
from dashboards.page.addresses import DAY
from dashboards.page.charts import chart
from dashboards.page.charts.chart import Chart, Part
from processors.health.model import Episode, Fault
from processors.health.quantities import QUANTITIES
from processors.results import VERDICTS
from streams.store.records import Day, Maintenance

Limits = Mapping[str, tuple[float | None, float | None]]


class Panel(NamedTuple):
    title: str
    series: dict[str, str]  # each quantity with its label in the legend
    faults: tuple[Fault, ...] = ()  # those that it is evidence for


PANELS = {
    "pointing": Panel(
        "Pointing error", {"vertical_error_deg": "Vertical", "horizontal_error_deg": "Horizontal"}, ("quadrant",)
    ),
    "gaps": Panel(
        "Gap between opposite branches",
        {"vertical_branch_gap_deg": "Vertical", "horizontal_branch_gap_deg": "Horizontal"},
        ("robot",),
    ),
    "gain": Panel("Sky over aureole gain", {"gain_ratio": "Ratio"}, ("gain_mismatch",)),
    "field": Panel("Field of view", {"field_of_view_deg": "Full angle"}, ("field_of_view",)),
    "parallelism": Panel("Visible against infrared pointing", {"parallelism_deg": "Angle between them"}),
    "calibration": Panel("Calibration drift", {"calibration_ratio": "Langley constant over the one in use"}),
    "langley": Panel("Langley constant", {"langley_constant": "Counts"}),
    "depth": Panel("Aerosol optical depth", {"aod_500": "At 500 nm"}),
    "angstrom": Panel("Ångström exponent", {"angstrom_exponent": "Exponent"}),
    "albedo": Panel("Retrieved at 440 nm", {"ssa_440": "Single-scattering albedo", "asymmetry_440": "Asymmetry"}),
}
_BARS = {"clear": (chart.FIRST, ""), "partial": (chart.WARN, "/"), "rejected": (chart.BAD, "x")}
_FROM_ZERO = ("gaps", "parallelism", "depth")
_JOINED_DAYS = 3  # a line across a longer gap would claim what was not measured


class History(NamedTuple):
    days: Sequence[Day]  # at least one
    episodes: Sequence[Episode]
    visits: Sequence[Maintenance]
    limits: Limits

    def drift(self, key: str) -> Chart | None:
        panel = PANELS[key]
        names = [name for name in panel.series if any(name in day.levels for day in self.days)]
        if not names:
            return None
        traces = [
            chart.points(panel.series[name], self._course(name), marker, mode="lines+markers", line={"width": 1})
            for name, marker in zip(names, chart.MARKERS, strict=False)
        ]
        bounds = sorted({bound for name in names for bound in self.limits.get(name, ()) if bound is not None})
        y_axis = {"ticksuffix": QUANTITIES[names[0]].unit, "rangemode": "tozero" if key in _FROM_ZERO else "normal"}
        return Chart(
            key=key,
            title=panel.title,
            caption=self._caption(names[0], bounds, panel.faults),
            traces=[*traces, *map(self._limit, bounds)],
            layout=self._layout(panel.faults) | {"yaxis": y_axis},
            columns=["Day", *(panel.series[name] for name in names)],
            rows=[
                [day.day, *(words.quantity(day.levels.get(name), name) for name in names)]
                for day in reversed(self.days)
                if any(name in day.levels for name in names)
            ],
        )

    def verdicts(self) -> Chart:
        traces: list[Part] = [
            {
                "type": "bar",
                "name": words.STATE_NAMES[verdict],
                "x": [day.day for day in self.days],
                "y": [day.tally.count(verdict) for day in self.days],
                "marker": chart.hatched(colour, hatch),
            }
            for verdict, (colour, hatch) in _BARS.items()
        ]
        return Chart(
            key="verdicts",
            title="Verdicts by day",
            caption="Measurements of all kinds. Cloud rejects many, and is no fault.",
            traces=traces,
            layout=self._layout(("silent",)) | {"barmode": "stack"},
            columns=["Day", *(words.STATE_NAMES[verdict] for verdict in VERDICTS)],
            rows=[[day.day, *map(day.tally.count, VERDICTS)] for day in reversed(self.days)],
        )

    def _span(self) -> list[date]:
        raised = [one.raised_at.date() for one in self.episodes]  # silence is raised after the last day
        return [self.days[0].day - DAY, max([self.days[-1].day, *raised]) + DAY]

    def _course(self, name: str) -> list[tuple[date, float | None]]:
        course: list[tuple[date, float | None]] = []
        for day in self.days:
            if name in day.levels:
                if course and (day.day - course[-1][0]).days > _JOINED_DAYS:
                    course.append((day.day - DAY, None))
                course.append((day.day, day.levels[name]))
        return course

    def _limit(self, bound: float) -> Part:
        line = {"color": chart.BAD, "width": 1, "dash": "dash"}
        pairs = [(day, bound) for day in self._span()]
        return chart.points("Limit", pairs, {}, mode="lines", line=line, showlegend=False, hoverinfo="skip")

    def _caption(self, name: str, bounds: list[float], faults: tuple[Fault, ...]) -> str:
        caption = "Each day's typical value."
        if bounds:
            listed = " and ".join(words.number(bound, QUANTITIES[name].unit) for bound in bounds)
            caption += f" Dashed: the limit{'s' * (len(bounds) > 1)}, {listed}."
        return caption + " Shaded: the fault was open." * any(one.fault in faults for one in self.episodes)

    def _layout(self, faults: tuple[Fault, ...]) -> Part:
        span = self._span()
        shapes = [_shade(one.raised_at, one.cleared_at or span[1]) for one in self.episodes if one.fault in faults]
        shapes += [chart.upright(visit.time, "visit") for visit in self.visits]
        shapes += [chart.upright(b.day, "moved", "solid") for a, b in pairwise(self.days) if a.site != b.site]
        ticks = {"dtick": 86_400_000} if (span[1] - span[0]).days < 7 else {"nticks": 7}
        x_axis = {"type": "date", "range": span, "tickformat": "%-d %b", "hoverformat": "%Y-%m-%d", **ticks}
        return {"xaxis": x_axis, "shapes": shapes, "hovermode": "x unified"}


def _shade(start: datetime, end: date) -> Part:
    box = {"x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
    return {"type": "rect", **box, "fillcolor": chart.BAD_WASH, "line": {"width": 0}, "layer": "below"}
