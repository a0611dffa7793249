"""`aureole calibrate`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, moment, print_jsonl, read_with_progress, say

if TYPE_CHECKING:
    from processors.calibration.methods import Calibrated


class Method(StrEnum):
    langley = "langley"
    sky = "sky"


def calibrate(
    files: options.OptionalFiles = None,
    method: Annotated[
        Method | None,
        Option(help="Langley plots, the default, need clean and steady air. The sky method needs almucantars."),
    ] = None,
    reference: Annotated[
        str | None,
        Option(metavar="INSTRUMENT", help="Compare with this instrument and transfer its calibration."),
    ] = None,
    instruments: options.Instruments = None,
    since: options.Since = None,
    until: options.Until = None,
    jsonl: options.Jsonl = False,
    register: Annotated[
        bool, Option("--register", help="Print only the constants, to append to the settings file.")
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", readable=False, help="Also draw one instrument, in a .png or .svg file.")
    ] = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Find calibration constants from the Sun or the sky, or compare two instruments side by side."""
    from aureole.settings import load_settings
    from streams.offline import calibrating
    from streams.store.selection import Selection

    if jsonl and register:
        raise BadParameter("give only one of --jsonl and --register")
    if method and reference is not None:
        raise BadParameter("give only one of --method and --reference")
    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise BadParameter("the name must end in .png or .svg", param_hint="--plot")
    selection = Selection(instruments=instruments or (), since=moment(since, "--since"), until=moment(until, "--until"))
    paths, settings = given_or_piped(files), load_settings(settings_file)
    with Complaints() as complain:
        batches = read_with_progress(paths, "Calibrating")
        found = calibrating.calibrate(batches, settings, selection, complain, reference, by_sky=method is Method.sky)
        has_found_any = False
        for one in found:
            if plot and next(found, None):
                raise BadParameter("it draws one instrument: choose it with --instrument", param_hint="--plot")
            _print(one, jsonl=jsonl, register=register)
            if plot:
                _draw(one, plot)
            has_found_any = True
            del one  # it lists every half-day, and would lie in memory beside the next
        if not has_found_any:
            say("Found no direct-Sun readings to calibrate.")


def _print(found: "Calibrated", *, jsonl: bool, register: bool) -> None:
    from aureole.cli import calibration_report

    if jsonl:
        print_jsonl(found.channels)
    elif register:
        print(calibration_report.for_register(found.channels), end="")
        for line in calibration_report.refusals(found.channels):
            say(line)
    else:
        print(*calibration_report.text(found.channels), sep="\n")


def _draw(found: "Calibrated", path: Path) -> None:
    from aureole.cli.calibration_report import heading
    from dashboards.plots.drawing import draw
    from dashboards.plots.figure import save

    plots = found.plots()
    save(draw([heading(found.channels), *([] if plots else ["No cloudless readings can be drawn."])], plots), path)
