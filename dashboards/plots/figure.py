"""What all figures share: colours, headings and saving. None needs a display."""

import textwrap
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from streams.atomic import replacing

# Okabe and Ito's colours, which stay apart for the colour-blind.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"

_WIDTH_IN = 9.0
_LINE_LENGTH = 112


def new_figure(*heading: str, height_in: float = 6.5) -> Figure:
    """An empty figure under some lines of plain text: a name with `$` in it is no formula."""
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in heading)
    figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    text = "\n".join(textwrap.fill(line, _LINE_LENGTH) for line in lines)
    figure.suptitle(text, x=0.01, ha="left", fontsize=10, parse_math=False)
    return figure


def save(figure: Figure, path: Path) -> None:
    """Whole or not at all, in the format that the name ends with. An SVG keeps its text as text."""
    with replacing(path) as scratch, rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script is drawn as boxes
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=130)
