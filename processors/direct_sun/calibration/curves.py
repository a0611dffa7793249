"""How each method of calibration is drawn."""

import math
from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np

from processors.curves import TIME, Axis, Curve, Mark, Plot, Point, points_of
from processors.direct_sun.calibration.langley import halves, series_by_channel
from processors.direct_sun.calibration.pairs import Pair, wmo_limit
from processors.direct_sun.calibration.result import Calibration, ChannelKey, Langley, channel_name
from processors.direct_sun.calibration.transfer import log_of
from processors.direct_sun.result import DirectSunResult
from processors.direct_sun.settings import LangleySettings

_AIR_MASS = Axis("Air mass", from_zero=True)
_DAYS = Axis("", scale="days")
_MOST_HALF_DAYS = 3
_LARGEST_LOG = 10.0


def merit(langley: Langley) -> tuple[bool, int]:
    return not langley.reasons, langley.readings


def langley_plots(
    found: Sequence[Calibration],
    days: Sequence[tuple[Sequence[Langley], Sequence[DirectSunResult]]],
    settings: LangleySettings,
) -> list[Plot]:
    """The best few halves of these days, and each accepted half-day's constant against their mean."""
    half_days = []
    for langleys, readings in days:
        for half, part in halves(readings):
            fitted = {one.channel: one for one in langleys if one.half == half}
            if any(one.readings for one in fitted.values()):
                half_days.append((max(fitted.values(), key=merit), fitted, part))
    plots = []
    for best, fitted, part in sorted(half_days, key=lambda one: merit(one[0]), reverse=True)[:_MOST_HALF_DAYS]:
        curves = []
        for key, series in series_by_channel(part, settings).items():
            logs = series.log_counts if np.isfinite(series.log_counts).any() else series.log_transmission
            curves += _langley_curves(fitted[key], series.air_mass.tolist(), logs.tolist(), settings)
        title = f"Langley plot, {best.half} of {best.day}{', refused' if best.reasons else ''}"
        y_axis = Axis("ln(signal), molecules removed")
        plots.append(Plot(key=f"{best.day}-{best.half}", title=title, x=_AIR_MASS, y=y_axis, curves=curves))
    return [*plots, *_constants_by_day(found)]


def sky_plots(found: Sequence[Calibration]) -> list[Plot]:
    """For each channel, what each day's sky gives, and what all give together."""
    plots = []
    for one in found:
        if not (value := one.constant or one.ratio) or not one.sky_days:
            continue
        own = [(day, day.constant if one.constant else day.ratio) for day in one.sky_days]
        points = [Point(day.day, y, uncertainty=y * day.uncertainty) for day, y in own if y]
        ends = [Point(one.sky_days[end].day, value, uncertainty=value * (one.uncertainty or 0)) for end in (0, -1)]
        curves = [Curve("Each day", points), Curve("Found for the last day", ends, "line")]
        y_axis = Axis("Constant" if one.constant else "Constant over the one in use")
        plots.append(
            Plot(key=f"{one.wavelength_nm}", title=channel_name(one.channel), x=_DAYS, y=y_axis, curves=curves)
        )
    return plots


def transfer_plots(
    found: Sequence[Calibration], pairs: Mapping[ChannelKey, Sequence[Pair]], max_air_mass: float
) -> list[Plot]:
    """Each pair's ratio against time, and the differences of optical depth against air mass where there are any."""
    ratios = [_ratios(key, [pair for pair in own if pair.air_mass <= max_air_mass]) for key, own in pairs.items()]
    changes = {change.by for one in found if one.transfer for change in one.transfer.changes}
    has_counts = any(not math.isnan(pair.log_constant) for own in pairs.values() for pair in own)
    over_time = Plot(
        key="ratio",
        title="Each pair's constant over their median" if has_counts else "Calibration ratio of each pair",
        x=_DAYS if len({pair.day for own in pairs.values() for pair in own}) > 1 else TIME,
        y=Axis("Ratio"),
        curves=[curve for curve in ratios if curve.points],
        marks=[Mark(time, "Change") for time in sorted(changes)],
    )
    return [plot for plot in (over_time, _differences(pairs)) if plot.curves]


def _langley_curves(langley: Langley, masses: list[float], logs: list[float], settings: LangleySettings) -> list[Curve]:
    points = [point for point in points_of(masses, logs) if not math.isnan(point.y or 0)]
    curves = [Curve(channel_name(langley.channel), points)]
    if (intercept := langley.constant or langley.ratio) and langley.aod is not None:
        ends = [0.0, settings.max_air_mass]
        curves.append(
            Curve("Fit", points_of(ends, [math.log(intercept) - mass * langley.aod for mass in ends]), "line")
        )
    return curves


def _constants_by_day(found: Sequence[Calibration]) -> list[Plot]:
    curves = []
    for one in found:
        accepted = [langley for langley in one.langleys if not langley.reasons]
        ratios = [x.constant / one.constant if x.constant and one.constant else x.ratio for x in accepted]
        if len({langley.day for langley in accepted}) > 1:
            curves.append(Curve(channel_name(one.channel), points_of([x.day for x in accepted], ratios)))
    against = "their mean" if any(one.constant for one in found) else "the one in use"
    title = f"Each half-day's constant over {against}"
    return [Plot(key="constants", title=title, x=_DAYS, y=Axis("Ratio"), curves=curves)] if curves else []


def _ratios(key: ChannelKey, pairs: Sequence[Pair]) -> Curve:
    has_counts = any(not math.isnan(pair.log_constant) for pair in pairs)
    logs = {pair.time: log for pair in pairs if not math.isnan(log := log_of(pair, has_counts))}
    centre = median(logs.values()) if has_counts else 0.0
    return Curve(
        channel_name(key), [Point(time, math.exp(min(log - centre, _LARGEST_LOG))) for time, log in logs.items()]
    )


def _differences(pairs: Mapping[ChannelKey, Sequence[Pair]]) -> Plot:
    curves = []
    for key, own in pairs.items():
        if points := [Point(pair.air_mass, pair.aod_difference) for pair in own if not math.isnan(pair.aod_difference)]:
            curves.append(Curve(channel_name(key), points))
    if curves:
        masses = np.linspace(1, max(pair.air_mass for own in pairs.values() for pair in own), 40).tolist()
        above, below = ([Point(mass, sign * wmo_limit(mass)) for mass in masses] for sign in (1, -1))
        curves.append(Curve("WMO limit", [*above, Point(1.0, None), *below], "line"))
    title = "Optical depth less the reference's"
    return Plot(key="difference", title=title, x=Axis("Air mass"), y=Axis("Difference"), curves=curves)
