"""The map of what blocks an instrument's sky."""

from collections.abc import Sequence
from datetime import date

from dashboards.page.charts import chart
from dashboards.page.charts.chart import Chart, Part
from processors.health.model import Episode, SkyCell
from streams import wording

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
# The least share of dark days in each class, its name, colour and hatching.
_SHADES = (
    (0.5, "Dark on most days", chart.BAD, "x"),
    (0.2, "Dark on some", chart.WARN, "/"),
    (0.0, "Open", "var(--first-wash)", ""),
)


def sky_map(cells: Sequence[SkyCell], faults: Sequence[Episode], as_of: date) -> Chart | None:
    seen = [cell for cell in cells if cell.seen > 0]
    if not seen:
        return None
    traces, left = [], seen
    for least, name, colour, hatch in _SHADES:
        if some := [cell for cell in left if cell.dark / cell.seen >= least]:
            traces.append(_patches(some, name, colour, hatch))
        left = [cell for cell in left if cell.dark / cell.seen < least]
    lines = {"gridcolor": chart.RULE, "linecolor": chart.RULE}
    compass = {"direction": "clockwise", "rotation": 90, "tickvals": list(range(0, 360, 45)), "ticktext": _COMPASS}
    # The radius is the zenith angle, labelled as elevation.
    elevation = {"range": [0, 90], "tickvals": [30, 60], "ticktext": ["60°", "30°"], "showline": False, "ticks": ""}
    polar = {"bgcolor": chart.SURFACE, "barmode": "overlay", "angularaxis": compass | lines}
    return Chart(
        key="sky",
        title="What blocks the sky",
        caption=f"The last days with scans up to {as_of}, with the horizon at the rim. Blank sky was not scanned.",
        traces=[*traces, *filter(None, map(_outline, faults))],
        layout={"polar": polar | {"radialaxis": elevation | lines}, "margin": {"l": 30, "r": 30, "t": 56, "b": 26}},
        columns=["Bearing", "Elevation", "Days seen", "Dark"],
        rows=[
            [*_bounds(cell), round(cell.seen), wording.percent(cell.dark / cell.seen)]
            for cell in sorted(seen, key=lambda cell: -cell.dark / cell.seen)
        ],
    )


def _bounds(cell: SkyCell) -> tuple[str, str]:
    return (
        f"{cell.compass_deg:g}–{cell.compass_deg + cell.width_deg:g}°",
        f"{cell.elevation_deg:g}–{cell.elevation_deg + cell.height_deg:g}°",
    )


def _patches(cells: Sequence[SkyCell], name: str, colour: str, hatch: str) -> Part:
    return {
        "type": "barpolar",
        "name": name,
        "theta": [cell.compass_deg + cell.width_deg / 2 for cell in cells],
        "width": [cell.width_deg for cell in cells],
        "base": [90 - cell.elevation_deg - cell.height_deg for cell in cells],
        "r": [cell.height_deg for cell in cells],
        "hovertext": [
            "Bearing {}, elevation {}: dark on {} of days".format(
                *_bounds(cell), wording.percent(cell.dark / cell.seen)
            )
            for cell in cells
        ],
        "hoverinfo": "text",
        "marker": chart.hatched(colour, hatch) | {"line": {"width": 0}},
    }


def _outline(fault: Episode) -> Part | None:
    start_deg, end_deg, top_deg = fault.compass_from_deg, fault.compass_to_deg, fault.below_elevation_deg
    if start_deg is None or end_deg is None or top_deg is None:
        return None
    width_deg = (end_deg - start_deg) % 360
    arc = [start_deg + width_deg * step / 40 for step in range(41)]
    return {
        "type": "scatterpolar",
        "mode": "lines",
        "name": "Obstruction",
        "theta": [arc[0], *arc, arc[-1]],
        "r": [90, *[90 - top_deg] * len(arc), 90],
        "line": {"color": chart.INK, "width": 2},
        "hoverinfo": "skip",
    }
