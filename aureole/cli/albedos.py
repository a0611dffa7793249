"""`aureole albedos`."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import Complaints, print_jsonl, read_with_progress, table

if TYPE_CHECKING:
    from streams.offline.albedos import Pair

_TheirSurface = Annotated[
    bool, typer.Option("--aeronet-surface", help="Take each surface albedo from AERONET's inversion.")
]
_AGREEMENTS = (0.03, 0.05)


def albedos(
    files: options.Files,
    their_surface: _TheirSurface = False,
    jsonl: options.Jsonl = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Compare retrieved albedos with AERONET's. Give its inversions, the almucantars and the optical depths."""
    from aureole.settings import load_settings
    from streams.errors import BadInput
    from streams.inversions import holds_inversions, read_inversions
    from streams.offline.albedos import compare_albedos
    from streams.readers.sources import entries

    settings = load_settings(settings_file)
    found = [entry for path in files for entry in entries(path) if not entry.left_out]
    theirs = [entry.path for entry in found if entry.size and holds_inversions(entry.path)]
    ours = [entry.path for entry in found if entry.path not in theirs]
    with Complaints() as complain:
        if not theirs or not ours:
            lacking = "almucantars and optical depths" if theirs else "AERONET inversions (.ssa, .dubovik or .all)"
            raise typer.BadParameter(f"found no {lacking} among them", param_hint="FILE...")
        inversions = []
        for item in (item for path in theirs for item in read_inversions(path)):
            if isinstance(item, BadInput):
                complain(item)
            else:
                inversions.append(item)
        batches = read_with_progress(ours, "Retrieving")
        pairs = compare_albedos(batches, inversions, settings, complain, their_surface=their_surface)
        if jsonl:
            print_jsonl(pairs)
        elif pairs:
            print("\n\n".join(filter(None, [_each_pair(pairs), _by_channel(pairs), _remarks(pairs)])))
        else:
            print("The inversions hold no single-scattering albedo.")


def _each_pair(pairs: Sequence["Pair"]) -> str:
    rows = [
        [
            pair.site or "",
            f"{pair.time:%Y-%m-%d %H:%M}",
            pair.wavelength_nm,
            f"{pair.aod:.3f}",
            f"{pair.aeronet_ssa:.3f}",
            f"{pair.ssa:.3f} ± {pair.ssa_uncertainty:.3f}",
            f"{pair.ssa - pair.aeronet_ssa:+.3f}",
            ", ".join(pair.codes),
        ]
        for pair in pairs
        if pair.ssa is not None
    ]
    heads = ["site", "time (UTC)", "nm", "depth", "AERONET", "Aureole", "difference", "doubts"]
    return table([heads, *rows], numeric=range(2, 7)) if rows else ""


def _by_channel(pairs: Sequence["Pair"]) -> str:
    channels_nm = sorted({pair.wavelength_nm for pair in pairs})
    groups = {f"{nm} nm": [pair for pair in pairs if pair.wavelength_nm == nm] for nm in channels_nm}
    heads = ["channel", "AERONET's", "compared", *(f"within {limit}" for limit in _AGREEMENTS), "albedo", "asymmetry"]
    rows = [[name, *_agreement(group)] for name, group in {**groups, "all": pairs}.items()]
    caption = "The last two columns are the mean differences, Aureole less AERONET."
    return f"{table([heads, *rows], numeric=range(1, len(heads)))}\n{caption}"


def _agreement(pairs: Sequence["Pair"]) -> list[object]:
    albedo = [pair.ssa - pair.aeronet_ssa for pair in pairs if pair.ssa is not None]
    asymmetry = [
        pair.asymmetry - pair.aeronet_asymmetry
        for pair in pairs
        if pair.asymmetry is not None and pair.aeronet_asymmetry is not None
    ]
    within = [sum(abs(difference) <= limit for difference in albedo) for limit in _AGREEMENTS]
    means = [f"{fmean(differences):+.3f}" if differences else "-" for differences in (albedo, asymmetry)]
    return [len(pairs), len(albedo), *within, *means]


def _remarks(pairs: Sequence["Pair"]) -> str:
    from processors.kinds import in_words
    from streams.offline.albedos import NO_SCAN

    doubts = Counter(code for pair in pairs if pair.ssa is not None for code in pair.codes)
    lines = []
    if count := doubts["faulty_channel"]:
        lines.append(f"In {count:,}, our depth is corrected for lost light, and AERONET's may not be.")
    if count := doubts["albedo_above_one"]:
        lines.append(f"Warning: our albedo exceeds 1 in {count:,}, which no aerosol's does. Check the calibration.")
    missed = Counter(pair.codes[0] for pair in pairs if pair.ssa is None)
    if missed:
        lines.append("Not retrieved:")
    for code, count in missed.most_common():
        words = "no almucantar of that site, time and channel was given" if code == NO_SCAN else in_words(code)
        lines.append(f"{count:9,}  {words} ({code})")
    return "\n".join(lines)
