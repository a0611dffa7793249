"""A chart and its parts.

Colours are written `var(--name)`, and the page's script fills in the theme's. Plotly reads markup in its
labels, so no text from a message ever goes into a figure.
"""

from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from streams.codec import encode

Part = dict[str, Any]

FIRST, SECOND, INK, MUTED = "var(--first)", "var(--second)", "var(--ink)", "var(--muted)"
BAD, BAD_WASH, GOOD_WASH, WARN = "var(--bad)", "var(--bad-wash)", "var(--good-wash)", "var(--warn-mark)"
RULE, SURFACE = "var(--rule)", "var(--surface)"
# Each series differs in shape as well as in colour.
MARKERS = (
    {"color": FIRST, "symbol": "circle", "size": 6},
    {"color": SECOND, "symbol": "diamond-open", "size": 7},
    {"color": MUTED, "symbol": "square-open", "size": 6},
)
CROSSED_OUT = {"color": BAD, "symbol": "x", "size": 9}


class Chart(Struct, kw_only=True):
    key: str
    title: str
    caption: str
    traces: list[Part]
    layout: Part
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    tall: bool = False

    def figure(self) -> str:
        return encode({"data": self.traces, "layout": self.layout}).decode()


def points(name: str, pairs: Sequence[tuple[object, object]], marker: Part, **more: object) -> Part:
    x, y = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker, **more}


def curve(name: str, pairs: Sequence[tuple[object, object]], colour: str = INK) -> Part:
    return points(name, pairs, {}, mode="lines", line={"color": colour, "width": 1.5})


def hatched(colour: str, hatch: str) -> Part:
    """A filled marker that differs in pattern as well as in colour."""
    return {"color": colour, "pattern": {"shape": hatch, "size": 5, "fgcolor": SURFACE, "bgcolor": colour}}


def axis(title: str, **more: object) -> Part:
    return {"title": {"text": title}, **more}


def log_axis(title: str, **more: object) -> Part:
    return axis(title, type="log", dtick="D2", minorloglabels="complete", **more)


def upright(x: object, label: str, dash: str = "dot", colour: str = MUTED) -> Part:
    """A vertical line across the chart."""
    line = {"color": colour, "width": 1.5, "dash": dash}
    text = {"text": label, "textposition": "end", "textangle": 0, "xanchor": "left", "yanchor": "top"}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": line, "label": text}


def circle(x: float, y: float, radius: float, colour: str, **more: object) -> Part:
    box = {"x0": x - radius, "x1": x + radius, "y0": y - radius, "y1": y + radius}
    return {"type": "circle", **box, "line": {"color": colour, "width": 1.5, "dash": "dash"}, **more}


def pointing_axes(reach_deg: float) -> Part:
    """Equal scales, centred on the optical axis."""
    both = {"range": [-reach_deg, reach_deg], "constrain": "domain", "zeroline": True, "ticksuffix": "°"}
    return {"xaxis": axis("Horizontal", **both), "yaxis": axis("Vertical", scaleanchor="x", **both)}
