"""What all figures share: colours, headings and saving. None needs a display."""

import textwrap
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from processors.kinds import in_words
from processors.results import Result
from streams.atomic import replacing

# Okabe and Ito's colours, which stay apart for the colour-blind.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#777777"

_WIDTH_IN = 9.0
_LINE_LENGTH = 112
_LISTED_REASONS = 3


def new_figure(*heading: str, height_in: float = 6.5) -> Figure:
    """An empty figure under some lines of plain text: a name with `$` in it is no formula."""
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in heading)
    figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    text = "\n".join(textwrap.fill(line, _LINE_LENGTH) for line in lines)
    figure.suptitle(text, x=0.01, ha="left", fontsize=10, parse_math=False)
    return figure


def heading_of(result: Result) -> tuple[str, str]:
    """Which measurement this is; then its verdict, with the weightiest reasons."""
    what = f"{result.kind.replace('_', ' ').capitalize()} at {result.wavelength_nm:g} nm"
    who = " at ".join(dict.fromkeys((result.instrument, result.site))) + " (simulated)" * result.simulated
    verdict = f"{result.verdict.capitalize()} by the {result.profile} profile"
    why = "; ".join(in_words(reason.code) for reason in result.reasons[:_LISTED_REASONS])
    return f"{what}, {who}, {result.time:%Y-%m-%d %H:%M:%S} UTC", f"{verdict}: {why}" if why else verdict


def listed(*figures: tuple[str, float | None]) -> str:
    """Those that are known, each in its format, as one line of a heading."""
    return ", ".join(form.format(value) for form, value in figures if value is not None).capitalize()


def save(figure: Figure, path: Path) -> None:
    """Whole or not at all, in the format that the name ends with. An SVG keeps its text as text."""
    with replacing(path) as scratch, rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script is drawn as boxes
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=130)
