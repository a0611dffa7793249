"""One almucantar or principal plane: its readings, those that were masked, and what is delivered."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from dashboards.page import words
from dashboards.page.charts import chart
from dashboards.page.charts.chart import Chart, Part
from processors.almucantar.message import Almucantar
from processors.almucantar.result import AlmucantarResult, Corrected
from processors.kinds import in_words
from processors.principal_plane.message import PrincipalPlane
from processors.principal_plane.result import CorrectedPlane, PrincipalPlaneResult

_RADIANCE = "Radiance (µW/cm²/sr/nm)"
_ANGLE_TICKS = {"tickvals": [2, 3, 6, 10, 20, 45, 90, 180], "ticksuffix": "°"}


class Reading(NamedTuple):
    gain: str
    angle_deg: float
    radiance: float | None
    masked: str | None  # the reason's code


def almucantar_readings(message: Almucantar, result: AlmucantarResult) -> list[Reading]:
    masked = {(one.sweep, _signed(one.azimuth_deg)): one.code for one in result.masked}
    return [
        Reading(sweep.gain, _signed(angle_deg), radiance, masked.get((index, _signed(angle_deg))))
        for index, sweep in enumerate(message.sweeps)
        for angle_deg, radiance in zip(sweep.azimuth_deg, sweep.radiance, strict=True)
    ]


def plane_readings(message: PrincipalPlane, result: PrincipalPlaneResult) -> list[Reading]:
    masked = {(one.sweep, _signed(one.offset_deg)): one.code for one in result.masked}
    return [
        Reading(sweep.gain, angle_deg, radiance, masked.get((index, _signed(angle_deg))))
        for index, sweep in enumerate(message.sweeps)
        for angle_deg, radiance in zip(sweep.offset_deg, sweep.radiance, strict=True)
    ]


def masked_by_reason(readings: Sequence[Reading]) -> dict[str, list[float]]:
    angles = defaultdict(set)
    for reading in readings:
        if reading.masked:
            angles[reading.masked].add(reading.angle_deg)
    return {code: sorted(found) for code, found in angles.items()}


def almucantar_charts(readings: Sequence[Reading], result: AlmucantarResult) -> list[Chart]:
    title = "Azimuth from the Sun, clockwise"
    charts = [_as_measured(readings, chart.axis(title, ticksuffix="°", dtick=60)), _folded(readings, result.corrected)]
    if result.corrected and result.retrieval and result.retrieval.phase_function:
        charts.append(_phase_function(result.corrected.scattering_angle_deg, result.retrieval.phase_function))
    return charts


def plane_charts(readings: Sequence[Reading], result: PrincipalPlaneResult) -> list[Chart]:
    x_axis = chart.axis("Offset from the Sun, toward the zenith", ticksuffix="°")
    charts = [_as_measured(readings, x_axis)]
    if corrected := result.corrected:
        pairs = list(zip(corrected.offset_deg, corrected.radiance, strict=True))
        charts.append(
            Chart(
                key="corrected",
                title="Delivered",
                caption="What a perfectly pointed instrument would have read.",
                traces=[chart.points("Corrected", pairs, chart.MARKERS[0])],
                layout={"xaxis": x_axis, "yaxis": chart.log_axis(_RADIANCE)},
                columns=["Offset", "Scattering angle", "Radiance", "Uncertainty"],
                rows=_corrected_rows(corrected.offset_deg, corrected),
                tall=True,
            )
        )
    return charts


def _signed(angle_deg: float) -> float:
    return round(angle_deg if abs(angle_deg) <= 180 else (angle_deg + 180) % 360 - 180, 3)


def _series(groups: dict[str, list[Reading]], *, folded: bool) -> list[Part]:
    """One trace for each group's sound readings, and one for all that are masked."""

    def pairs(some: list[Reading]) -> list[tuple[float, float | None]]:
        return [(abs(one.angle_deg) if folded else one.angle_deg, one.radiance) for one in some]

    drawn = {name: [one for one in some if (one.radiance or 0) > 0] for name, some in groups.items()}
    traces = [
        chart.points(name, pairs([one for one in some if not one.masked]), marker)
        for (name, some), marker in zip(drawn.items(), chart.MARKERS, strict=False)
    ]
    masked = [one for some in drawn.values() for one in some if one.masked]
    reasons = [in_words(one.masked or "") for one in masked]
    return [*traces, chart.points("Masked", pairs(masked), chart.CROSSED_OUT, text=reasons)]


def _as_measured(readings: Sequence[Reading], x_axis: Part) -> Chart:
    gains = {f"{gain.title()} gain": [one for one in readings if one.gain == gain] for gain in ("sky", "aureole")}
    return Chart(
        key="readings",
        title="As measured",
        caption="Readings that are missing or not positive stand in the table only.",
        traces=_series(gains, folded=False),
        layout={"xaxis": x_axis, "yaxis": chart.log_axis(_RADIANCE)},
        columns=["Angle", "Gain", "Radiance", "Masked"],
        rows=[
            [words.number(one.angle_deg, "°"), one.gain, words.number(one.radiance), in_words(one.masked or "")]
            for one in readings
        ],
        tall=True,
    )


def _folded(readings: Sequence[Reading], corrected: Corrected | None) -> Chart:
    sides = {
        "Clockwise": [one for one in readings if one.angle_deg > 0],
        "Anticlockwise": [one for one in readings if one.angle_deg < 0],
    }
    traces = _series(sides, folded=True)
    if corrected:
        traces.insert(0, chart.curve("Delivered", list(zip(corrected.azimuth_deg, corrected.radiance, strict=True))))
    return Chart(
        key="corrected",
        title="Both sides together",
        caption="Under a clear sky they agree. "
        + (
            "The line is what a perfectly pointed instrument would have read." if corrected else "Nothing is delivered."
        ),
        traces=traces,
        layout={
            "xaxis": chart.axis("Azimuth from the Sun", type="log", **_ANGLE_TICKS),
            "yaxis": chart.log_axis(_RADIANCE),
        },
        columns=["Azimuth", "Scattering angle", "Delivered radiance", "Uncertainty"],
        rows=_corrected_rows(corrected.azimuth_deg, corrected) if corrected else [],
        tall=True,
    )


def _corrected_rows(angles_deg: list[float], corrected: Corrected | CorrectedPlane) -> list[list[str]]:
    columns = zip(angles_deg, corrected.scattering_angle_deg, corrected.radiance, corrected.uncertainty, strict=True)
    return [list(map(words.number, row, ("°", "°", "", ""))) for row in columns]


def _phase_function(angles_deg: list[float], values: list[float]) -> Chart:
    pairs = list(zip(angles_deg, values, strict=True))
    return Chart(
        key="phase",
        title="Aerosol phase function",
        caption="Retrieved at the delivered angles.",
        traces=[chart.points("Phase function", pairs, chart.MARKERS[0], mode="lines+markers", line={"width": 1})],
        layout={"xaxis": chart.axis("Scattering angle", ticksuffix="°"), "yaxis": chart.log_axis("")},
        columns=["Scattering angle", "Phase function"],
        rows=[[words.number(angle_deg, "°"), words.number(value)] for angle_deg, value in pairs],
        tall=True,
    )
