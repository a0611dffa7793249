"""An instrument day by day, as plain plots: its levels against their limits, with its faults and visits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from processors.calibration.history import ChannelLoss
from processors.curves import Axis, Curve, Mark, Plot, Point, Span
from processors.health.fault_list import declared_fault
from processors.health.model import Episode, Event
from processors.health.quantities import CHARTS, Chart
from processors.results import VERDICTS
from streams.instrument_state.calibration import lost_light
from streams.store.records import Day, Maintenance
from streams.wording import SHARE

_DAY = timedelta(days=1)
_JOINED = 3 * _DAY  # a line across a longer gap would claim what was not measured
_AROUND_THE_LOSSES = 0.04
_OF_THE_CALIBRATION = ("channel", "light_loss")
_CHARTED_FAULTS = {fault for chart in CHARTS for fault in chart.faults}


def _by_limit(chart: Chart) -> list[Chart]:
    """A limit is drawn only across the curves that it holds for, so quantities without one get their own chart."""
    limited = tuple(one for one in chart.quantities if one.limits)
    free = tuple(one for one in chart.quantities if not one.limits)
    if not (limited and free):
        return [chart]
    return [chart._replace(key=some[0].name, title=some[0].title, quantities=some) for some in (free, limited)]


_CHARTS = [part for chart in CHARTS for part in _by_limit(chart)]


class History(NamedTuple):
    days: Sequence[Day]  # oldest first
    episodes: Sequence[Episode] = ()
    visits: Sequence[Maintenance] = ()
    events: Sequence[Event] = ()
    losses: Mapping[date, Sequence[ChannelLoss]] = {}

    def calibration(self) -> list[Plot]:
        """A plot for each channel, in order of wavelength. They share their scale, so that they can be compared."""
        courses = defaultdict(list)
        for day in self.days:
            for one in lost_light(self.losses.get(day.day, ())):
                point = Point(_noon(day.day), round(one.share, 4), uncertainty=round(one.uncertainty, 4))
                courses[one.wavelength_nm, one.detector, one.name].append(point)
        shares = [point.y or 0.0 for course in courses.values() for point in course]
        ends = (min([0.0, *shares]) - _AROUND_THE_LOSSES, max([0.0, *shares]) + _AROUND_THE_LOSSES)
        return [
            self._plot(
                f"calibration-{wavelength_nm}{detector}",
                name,
                "",
                Axis("", SHARE, ends=ends),
                [Curve("Light lost", course, "band")],
                [one for one in self.episodes if _concerns(one, wavelength_nm)],
                limited_by="channel_loss",
            )
            for (wavelength_nm, detector, name), course in sorted(courses.items())
        ]

    def plots(self) -> list[Plot]:
        """One for each chart with a level on these days, and last the verdicts."""
        drawn = [self._levels(chart) for chart in _CHARTS]
        return [*filter(None, drawn), self._verdicts()] if self.days else []

    def evidence_of(self, fault: str) -> list[Plot]:
        """The plots that show this fault. One that has no quantity of its own shows in the verdicts."""
        if fault not in _CHARTED_FAULTS:
            return [self._verdicts()] if self.days else []
        return [*filter(None, (self._levels(chart) for chart in _CHARTS if fault in chart.faults))]

    def _levels(self, chart: Chart) -> Plot | None:
        quantities = chart.quantities
        courses = [Curve(one.label or one.title, self._course(one.name), "joined") for one in quantities]
        if not any(course.points for course in courses):
            return None
        return self._plot(
            chart.key,
            chart.title,
            "Each day's typical value.",
            Axis("", quantities[0].unit),
            [course for course in courses if course.points],
            [episode for episode in self.episodes if episode.fault in chart.faults],
            limited_by=next((one.name for one in quantities if one.limits), None),
        )

    def _verdicts(self) -> Plot:
        bars = []
        for verdict in VERDICTS:
            counts = [Point(_noon(day.day), day.tally.count(verdict)) for day in self.days]
            bars.append(Curve(verdict.capitalize(), counts, "bars", verdict))
        return self._plot(
            "verdicts",
            "Verdicts by day",
            "Measurements of all kinds. Cloud rejects many, and is no fault.",
            Axis(""),
            bars,
            [episode for episode in self.episodes if episode.fault not in _CHARTED_FAULTS],
        )

    def _plot(
        self,
        key: str,
        title: str,
        caption: str,
        y_axis: Axis,
        curves: Sequence[Curve],
        episodes: Sequence[Episode],
        limited_by: str | None = None,
    ) -> Plot:
        start, end = self._ends()
        spans = [Span(one.raised_at, one.cleared_at or end, declared_fault(one.fault).title) for one in episodes]
        onsets = [Mark(one.began_at, "began") for one in episodes if one.began_at and start <= one.began_at]
        return Plot(
            key=key,
            title=title,
            caption=caption,
            x=Axis("", scale="days", ends=(start, end)),
            y=y_axis,
            curves=curves,
            spans=spans,
            marks=[*onsets, *self._changes(start, end)],
            limited_by=limited_by,
        )

    def _ends(self) -> tuple[datetime, datetime]:
        raised = [one.raised_at for one in self.episodes]  # silence is raised after the last day
        return _noon(self.days[0].day) - _DAY, max([_noon(self.days[-1].day), *raised]) + _DAY

    def _changes(self, start: datetime, end: datetime) -> list[Mark]:
        moves = [(_noon(day.day), "moved") for before, day in pairwise(self.days) if before.site != day.site]
        visits = [(visit.time, "sent away" if visit.removed else "repair") for visit in self.visits]
        events = [(event.began_at, event.name.replace("_", " ")) for event in self.events]
        return [Mark(moment, name) for moment, name in (*moves, *visits, *events) if start <= moment <= end]

    def _course(self, name: str) -> list[Point]:
        days = [day for day in self.days if name in day.levels]
        points = [Point(_noon(day.day), day.levels[name]) for day in days]
        breaks = [Point(_noon(a.day) + _DAY, None) for a, b in pairwise(days) if b.day - a.day > _JOINED]
        return sorted([*points, *breaks], key=lambda point: point.x)


def _concerns(episode: Episode, wavelength_nm: int) -> bool:
    return episode.fault in _OF_THE_CALIBRATION and wavelength_nm in (episode.wavelengths_nm or [wavelength_nm])


@lru_cache(maxsize=1024)
def _noon(day: date) -> datetime:
    return datetime.combine(day, time(12), UTC)
