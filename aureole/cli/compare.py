"""`aureole compare`."""

from typing import TYPE_CHECKING

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, print_jsonl, read_with_progress, table

if TYPE_CHECKING:
    from streams.offline.comparing import Yield


def compare(
    files: options.OptionalFiles = None, jsonl: options.Jsonl = False, settings_file: options.SettingsFile = None
) -> None:
    """Show how many almucantars each profile keeps, and how many each of its steps removes."""
    from aureole.settings import load_settings
    from streams.offline.comparing import compare_profiles

    paths, settings = given_or_piped(files), load_settings(settings_file)
    with Complaints() as complain:
        yields = compare_profiles(read_with_progress(paths, "Comparing"), settings, complain)
        if jsonl:
            print_jsonl(yields)
        elif yields[0].scans:
            print("\n\n".join([_side_by_side(yields), *map(_steps, yields)]))
        else:
            print("No almucantars were found.")


def _side_by_side(yields: list["Yield"]) -> str:
    rows = [
        ["almucantars", *(one.profile for one in yields)],
        ["judged", *(f"{one.scans:,}" for one in yields)],
        ["clear", *(f"{one.clear:,}" for one in yields)],
        ["partial", *(f"{one.partial:,}" for one in yields)],
        ["rejected", *(f"{one.rejected:,}" for one in yields)],
        ["yield", *(f"{1 - one.rejected / one.scans:.1%}" for one in yields)],
    ]
    return table(rows, numeric=range(1, len(yields) + 1))


def _steps(one: "Yield") -> str:
    from processors.kinds import in_words

    if not one.steps:
        return f"{one.profile} removed none."
    rows = [[step.code, f"{step.removed:,}", f"{step.left:,}", in_words(step.code)] for step in one.steps]
    text = table([[f"{one.profile}: step", "removed", "left", "meaning"], *rows], numeric=(1, 2))
    lacking = sum(step.removed for step in one.steps if step.code in ("no_inner_readings", "missing_reading"))
    if one.profile == "aureole" and lacking > one.scans / 2:
        text += "\nAERONET's files begin at 3°. For them, set almucantar.aureole.first_azimuth_deg = 3."
    return text
