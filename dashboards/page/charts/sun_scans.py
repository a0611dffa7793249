"""One cross, matrix or direct-Sun reading."""

import math
from collections.abc import Sequence

from dashboards.page import words
from dashboards.page.addresses import link_to_measurement
from dashboards.page.charts import chart
from dashboards.page.charts.chart import Chart
from processors.direct_sun.result import DirectSunResult
from processors.kinds import in_words
from processors.pointing.message import Cross, Matrix
from processors.pointing.offsets import sun_centred
from processors.pointing.result import CrossResult, MatrixResult
from processors.results import Result

_CENTRED, _COMMANDED = "The Sun's motion is taken out.", "Offsets as commanded: the Sun's position is unknown."


def cross_charts(message: Cross, result: CrossResult) -> list[Chart]:
    centred = sun_centred([message])[0]
    charts = []
    for axis, name, error_deg in (
        ("zenith", "Vertical", result.vertical_error_deg),
        ("azimuth", "Horizontal", result.horizontal_error_deg),
    ):
        branches = {}
        for index, branch in enumerate(message.branches):
            if branch.axis == axis:
                angles_deg = branch.offset_deg
                if centred:
                    along = centred.vertical_deg if axis == "zenith" else centred.horizontal_deg
                    angles_deg = along[centred.branch == index].round(4).tolist()
                branches[f"Branch {index + 1}"] = list(zip(angles_deg, branch.signal, strict=True))
        traces = [
            chart.points(label, pairs, chart.MARKERS[k % len(chart.MARKERS)], mode="lines+markers", line={"width": 1})
            for k, (label, pairs) in enumerate(branches.items())
        ]
        centre = [] if error_deg is None else [chart.upright(error_deg, words.number(error_deg, "°"), colour=chart.INK)]
        charts.append(
            Chart(
                key=axis,
                title=f"{name} branches",
                caption=f"{_CENTRED if centred else _COMMANDED} Sound branches coincide, and are centred on 0°.",
                traces=traces,
                layout={
                    "xaxis": chart.axis(f"{name} offset", ticksuffix="°", zeroline=True),
                    "yaxis": chart.axis("Signal"),
                    "shapes": centre,
                },
                columns=["Branch", "Offset", "Signal"],
                rows=[
                    [label, words.number(angle_deg, "°"), words.number(signal)]
                    for label, pairs in branches.items()
                    for angle_deg, signal in pairs
                ],
                tall=True,
            )
        )
    return charts


def matrix_chart(message: Matrix, result: MatrixResult) -> Chart:
    centred = sun_centred([message])[0]
    horizontal_deg = centred.horizontal_deg.round(4).tolist() if centred else message.azimuth_offset_deg
    vertical_deg = centred.vertical_deg.round(4).tolist() if centred else message.zenith_offset_deg
    readings = list(zip(horizontal_deg, vertical_deg, message.signal, strict=True))
    drawn = [(x, y, signal) for x, y, signal in readings if signal is not None]
    peak = max((signal for _, _, signal in drawn if signal > 0), default=1.0)
    sizes = [round(2 + 8 * math.sqrt(max(signal, 0) / peak), 1) for _, _, signal in drawn]
    marker = {"color": chart.FIRST, "size": sizes, "line": {"width": 0}}
    labels = [words.number(signal) for _, _, signal in drawn]
    traces, shapes = [chart.points("Signal, by size", [(x, y) for x, y, _ in drawn], marker, text=labels)], []
    x, y = result.horizontal_error_deg, result.vertical_error_deg
    if x is not None and y is not None:
        traces.append(chart.points("Centre", [(x, y)], {"color": chart.SECOND, "symbol": "cross", "size": 14}))
        if result.field_of_view_deg:
            shapes.append(chart.circle(x, y, result.field_of_view_deg / 2, chart.INK))
    reach_deg = 1.08 * max((abs(angle_deg) for angle_deg in (*horizontal_deg, *vertical_deg)), default=1.0)
    origin = "A laboratory source." if message.source == "laboratory" else _CENTRED if centred else _COMMANDED
    return Chart(
        key="matrix",
        title="Response around the source",
        caption=origin + " The ring is the field of view." * bool(shapes),
        traces=traces,
        layout=chart.pointing_axes(reach_deg) | {"shapes": shapes},
        columns=["Horizontal", "Vertical", "Signal"],
        rows=[list(map(words.number, reading, ("°", "°", ""))) for reading in readings],
        tall=True,
    )


def spectrum_chart(result: DirectSunResult) -> Chart:
    channels = sorted(result.channels, key=lambda one: one.wavelength_nm)
    dropped = [one for one in channels if one.dropped]
    corrected = [(one.wavelength_nm, one.aod_corrected) for one in channels if one.aod_corrected is not None]
    return Chart(
        key="spectrum",
        title="Aerosol optical depth by channel",
        caption="The correction restores what forward scattering into the field of view hides.",
        traces=[
            chart.points("Measured", [(c.wavelength_nm, c.aod) for c in channels if not c.dropped], chart.MARKERS[0]),
            chart.points("Corrected", corrected, {**chart.MARKERS[1], "size": 11}),
            chart.points("Dropped", [(one.wavelength_nm, one.aod) for one in dropped], chart.CROSSED_OUT),
        ],
        layout={"xaxis": chart.axis("Wavelength (nm)"), "yaxis": chart.axis("Optical depth", rangemode="tozero")},
        columns=["Channel", "Measured", "Corrected", "Triplet range", "Dropped"],
        rows=[
            [
                words.number(one.wavelength_nm, " nm"),
                *map(words.number, (one.aod, one.aod_corrected, one.triplet_range)),
                in_words(one.dropped or ""),
            ]
            for one in channels
        ],
        tall=True,
    )


def course_chart(result: DirectSunResult, around: Sequence[Result]) -> Chart:
    readings = [one for one in around if isinstance(one, DirectSunResult) and one.aod_500 is not None]
    groups = (
        ("Kept", [one for one in readings if one.verdict != "rejected"], chart.MARKERS[0]),
        ("Rejected", [one for one in readings if one.verdict == "rejected"], chart.CROSSED_OUT),
    )
    return Chart(
        key="course",
        title="The readings around it",
        caption="Cloud shows as a jump in the day's course. A point opens its reading.",
        traces=[
            chart.points(
                name, [(one.time, one.aod_500) for one in some], marker, customdata=[*map(link_to_measurement, some)]
            )
            for name, some, marker in groups
        ],
        layout={
            "xaxis": chart.axis("Time (UTC)", type="date", tickformat="%H:%M", nticks=7),
            "yaxis": chart.axis("Optical depth at 500 nm", rangemode="tozero"),
            "shapes": [chart.upright(result.time, "this one")],
        },
        columns=["Time (UTC)", "Optical depth at 500 nm", "Verdict"],
        rows=[[words.stamp(one.time), words.number(one.aod_500), words.STATE_NAMES[one.verdict]] for one in readings],
        tall=True,
    )
