"""Calibrations as lines for people, and as TOML for the settings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from aureole.cli.terminal import printable, table
from processors.direct_sun.calibration.result import Calibration
from processors.kinds import in_words
from processors.results import Reason

_MOST_REFUSALS_SHOWN = 10
_USEFUL_UNCERTAINTY = 0.02  # 0.01 in optical depth at an air mass of 2


def text(found: Sequence[Calibration]) -> list[str]:
    lines = []
    for _, own in groupby(found, lambda one: one.instrument):
        channels = list(own)
        lines += [*_table(channels), *_refused_half_days(channels), ""]
    if constants := snippet(found):
        lines += ["# To use these constants, append this to the settings file. --toml prints it alone.", *constants]
    return [printable(line) for line in lines]


def snippet(found: Sequence[Calibration]) -> list[str]:
    """Arrays of tables, which can follow whatever the file holds, earlier constants included."""
    lines = []
    for one in found:
        if one.constant is not None:
            lines += [
                "",
                f"[[instruments.{_quoted(one.instrument)}.direct_sun.calibration]]",
                f"wavelength_nm = {one.wavelength_nm}",
                f"constant = {one.constant}",
                f"uncertainty = {min(one.uncertainty or 0, 1)}",
                f"since = {one.since}",
            ]
    return lines


def refusals(found: Sequence[Calibration]) -> Iterator[str]:
    for one in found:
        if one.reasons:
            yield f"{one.instrument} at {one.wavelength_nm:g} nm has no constant: {_why(one.reasons[0])}"


def _quoted(name: str) -> str:
    return '"' + "".join(c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in name) + '"'


def _why(reason: Reason) -> str:
    figures = "" if reason.value is None else f" ({reason.value:g}; the limit is {reason.limit:g})"
    return in_words(reason.code) + figures


def _table(channels: Sequence[Calibration]) -> Iterator[str]:
    first = channels[0]
    method = f"transfer from {first.transfer.reference}" if first.transfer else "Langley plots"
    yield f"Instrument {first.instrument}, by {method}"
    rows = [["nm", "constant", "uncertainty", "of it noise", "over in use", "from"]]
    for one in channels:
        cells = (one.constant, ".7g"), (one.uncertainty, ".2%"), (one.fit_uncertainty, ".2%"), (one.ratio, ".4f")
        figures = ("-" if value is None else format(value, form) for value, form in cells)
        rows.append([f"{one.wavelength_nm:g}", *figures, _basis(one)])
    yield from table(rows, numeric=range(5)).splitlines()
    if not first.transfer and any(one.constant and (one.uncertainty or 0) > _USEFUL_UNCERTAINTY for one in channels):
        yield "  This much aerosol can drift unseen. Prefer a cleaner site, or a transfer with --reference."


def _basis(one: Calibration) -> str:
    why = "".join(f"; {_why(reason)}" for reason in one.reasons[:1])
    if one.transfer is None:
        return f"{sum(not langley.reasons for langley in one.langleys)} of {len(one.langleys)} half-days{why}"
    bias = one.transfer.forward_scattering_bias
    removed = "" if bias is None else f"; forward-scattering bias of {bias:+.2%} removed"
    return f"{one.transfer.pairs} pairs{removed}{why}"


def _refused_half_days(channels: Sequence[Calibration]) -> Iterator[str]:
    refused: dict[tuple[str, str], list[tuple[float, Reason]]] = defaultdict(list)
    for langley in sorted((x for one in channels for x in one.langleys), key=lambda x: (x.day, x.half != "morning")):
        for reason in langley.reasons:
            refused[f"{langley.day} {langley.half}", reason.code].append((langley.wavelength_nm, reason))
    for (when, _), struck in list(refused.items())[-_MOST_REFUSALS_SHOWN:]:
        which = "" if len(struck) == len(channels) else f" at {', '.join(f'{nm:g}' for nm, _ in struck)} nm"
        yield f"  Refused {when}{which}: {_why(struck[0][1])}"
    if len(refused) > _MOST_REFUSALS_SHOWN:
        yield f"  {len(refused) - _MOST_REFUSALS_SHOWN} earlier refusals are left out; --jsonl lists all."
