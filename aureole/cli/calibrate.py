"""`aureole calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, moment, print_jsonl, read_with_progress, say

if TYPE_CHECKING:
    from processors.direct_sun.calibration.result import Calibration


def calibrate(
    files: options.OptionalFiles = None,
    reference: Annotated[
        str | None,
        Option(metavar="INSTRUMENT", help="Compare with this instrument and transfer its calibration."),
    ] = None,
    instruments: options.Instruments = None,
    since: options.Since = None,
    until: options.Until = None,
    jsonl: options.Jsonl = False,
    register: Annotated[
        bool, Option("--register", help="Print only the constants, to paste into a deployment of the register.")
    ] = False,
    toml: Annotated[bool, Option("--toml", help="Print only the constants, to append to the settings.")] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", readable=False, help="Also draw one instrument, in a .png or .svg file.")
    ] = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Find calibration constants from direct-Sun readings, or compare two instruments side by side."""
    from aureole.settings import load_settings
    from processors.direct_sun.calibration import network
    from streams.offline.calibrating import Selection, gather

    if jsonl + toml + register > 1:
        raise BadParameter("give only one of --jsonl, --register and --toml")
    if plot and plot.suffix.lower() not in (".png", ".svg"):
        raise BadParameter("the name must end in .png or .svg", param_hint="--plot")
    selection = Selection(instruments or [], moment(since, "--since"), moment(until, "--until"), reference)
    paths, settings = given_or_piped(files), load_settings(settings_file)
    with Complaints() as complain:
        readings = gather(read_with_progress(paths, "Calibrating"), settings, selection, complain)
        found = network.calibrate(readings, settings.rules, reference)
        if plot and len({one.instrument for one in found}) > 1:
            raise BadParameter("it draws one instrument: choose it with --instrument", param_hint="--plot")
        if not found:
            say("Found no direct-Sun readings to calibrate.")
        if jsonl:
            print_jsonl(found)
        else:
            _print(found, register=register, toml=toml)
        if plot and found:
            from dashboards.plots.calibration import calibration_figure
            from dashboards.plots.figure import save

            save(calibration_figure(found, readings, settings.rules), plot)


def _print(found: "list[Calibration]", *, register: bool, toml: bool) -> None:
    from aureole.cli import calibration_report, calibration_snippets

    if not (register or toml):
        print(*calibration_report.text(found), sep="\n")
        return
    for line in calibration_snippets.for_register(found) if register else calibration_snippets.for_settings(found):
        print(line)
    for line in calibration_report.refusals(found):
        say(line)
    if toml and any(one.detector and one.constant for one in found):
        say("Only the register can hold the InGaAs constant at 1020 nm: --register prints it.")
