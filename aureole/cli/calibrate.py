"""`aureole calibrate`."""

from typing import Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, moment, print_jsonl, read_with_progress, say


def calibrate(
    files: options.OptionalFiles = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="INSTRUMENT", help="Transfer this instrument's calibration instead of Langley plots."),
    ] = None,
    instruments: options.Instruments = None,
    since: options.Since = None,
    until: options.Until = None,
    jsonl: options.Jsonl = False,
    toml: Annotated[bool, typer.Option("--toml", help="Print only the constants, to append to the settings.")] = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Find calibration constants from direct-Sun readings."""
    from aureole.cli import calibration_report
    from aureole.settings import load_settings
    from streams.offline.calibrating import Selection, calibrate_batches

    if jsonl and toml:
        raise typer.BadParameter("give only one of --jsonl and --toml")
    selection = Selection(instruments or [], moment(since, "--since"), moment(until, "--until"), reference)
    paths, book = given_or_piped(files), load_settings(settings_file).rules
    with Complaints() as complain:
        found = calibrate_batches(read_with_progress(paths, "Calibrating"), book, selection, complain)
        if not found:
            say("Found no direct-Sun readings to calibrate.")
        if jsonl:
            print_jsonl(found)
            return
        for line in calibration_report.snippet(found) if toml else calibration_report.text(found):
            print(line)
        for line in calibration_report.refusals(found) if toml else ():
            say(line)
