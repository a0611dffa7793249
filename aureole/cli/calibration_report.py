"""Calibrations as lines for people."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from aureole.cli.calibration_snippets import for_register
from aureole.cli.terminal import printable, table
from processors.direct_sun.calibration.result import Calibration, Change, channel_name
from processors.kinds import in_words
from processors.results import Reason

_MOST_HALF_DAYS_NAMED = 3
_USEFUL_UNCERTAINTY = 0.02  # 0.01 in optical depth at an air mass of 2
_REFUSALS = {
    "too_few_langley_readings": "Too few cloudless readings lie at a low Sun: {value:g} of the {limit:g} needed.",
    "air_mass_span_too_short": "The cloudless readings span only {value:g} in air mass, where {limit:g} is needed "
    "to extend the line to no air.",
    "langley_scatter": "The readings scatter by {value:.1%} about the line, as under thin cloud or changing aerosol. "
    "The limit is {limit:.1%}.",
    "aerosol_drift": "The aerosol rose or fell steadily, which would put the constant {value:.1%} off. "
    "The limit is {limit:.1%}.",
    "half_days_disagree": "Morning and afternoon give constants {value:.1%} apart, so the aerosol changed during "
    "the day. The limit is {limit:.1%}.",
    "too_few_pairs": "Too few cloudless readings coincide at one place: {value:g} of the {limit:g} needed.",
    "transfer_scatter": "The ratio of the two instruments scatters by {value:.1%}. The limit is {limit:.1%}.",
    "instrument_changed": "One of the two instruments changed, as their ratio stepped by {value:+.1%}.",
}


def text(found: Sequence[Calibration]) -> list[str]:
    """For each instrument a table, why any constant is missing, and the constants in the register's form."""
    lines: list[str] = []
    for _, own in groupby(found, lambda one: one.instrument):
        channels = list(own)
        lines += _transfer(channels) if channels[0].transfer else _langley(channels)
        lines += ["", *for_register(channels), ""] if any(one.constant for one in channels) else [""]
    return [printable(line) for line in lines[:-1]]


def refusals(found: Sequence[Calibration]) -> Iterator[str]:
    """A line for each channel that has no constant."""
    for one in found:
        if one.reasons:
            yield f"{one.instrument} at {channel_name(one.channel)} has no constant. {_why(one.reasons[0])}"


def _why(reason: Reason) -> str:
    sentence = _REFUSALS.get(reason.code) or f"{in_words(reason.code).capitalize()}."
    return sentence.format(value=reason.value, limit=reason.limit)


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _nm(one: Calibration) -> str:
    return channel_name(one.channel).replace(" nm", "")


def _langley(channels: Sequence[Calibration]) -> Iterator[str]:
    yield f"Instrument {channels[0].instrument}, by Langley plots"
    rows = [["nm", "constant", "uncertainty", "of it noise", "over in use", "from"]]
    for one in channels:
        figures = [_cell(one.constant, ".7g"), _cell(one.uncertainty, ".2%"), _cell(one.fit_uncertainty, ".2%")]
        accepted = sum(not langley.reasons for langley in one.langleys)
        rows.append([_nm(one), *figures, _cell(one.ratio, ".4f"), f"{accepted} of {len(one.langleys)} half-days"])
    yield from table(rows, numeric=range(5)).splitlines()
    if any(one.constant and (one.uncertainty or 0) > _USEFUL_UNCERTAINTY for one in channels):
        yield "  This much aerosol can drift unseen. Prefer a cleaner site, or a transfer with --reference."
    if any(reason.code == "no_counts" for one in channels for reason in one.reasons):
        yield "  The readings hold no raw counts, so they give only the ratio to the constants in use."
    yield from _refused_half_days(channels)


def _refused_half_days(channels: Sequence[Calibration]) -> Iterator[str]:
    """For each reason: how many half-days it cost, the latest of them, and the latest one's figures."""
    refused: dict[str, dict[tuple[date, bool], list[tuple[str, Reason]]]] = defaultdict(lambda: defaultdict(list))
    for one in channels:
        for langley in one.langleys:
            for reason in langley.reasons:
                refused[reason.code][langley.day, langley.half == "afternoon"].append((_nm(one), reason))
    for half_days in sorted(refused.values(), key=len, reverse=True):
        latest = sorted(half_days)[-_MOST_HALF_DAYS_NAMED:]
        names = []
        for day, is_afternoon in latest:
            struck = half_days[day, is_afternoon]
            which = "" if len(struck) == len(channels) else f" at {', '.join(nm for nm, _ in struck)} nm"
            names.append(f"{day} {'afternoon' if is_afternoon else 'morning'}{which}")
        earlier = f" (and {len(half_days) - len(latest)} earlier)" if len(half_days) > len(latest) else ""
        yield f"  Refused {'; '.join(reversed(names))}{earlier}."
        yield f"    {_why(half_days[latest[-1]][0][1])}"


def _transfer(channels: Sequence[Calibration]) -> Iterator[str]:
    details = [one.transfer for one in channels if one.transfer]
    has_counts = not any(reason.code == "no_counts" for one in channels for reason in one.reasons)
    method = "by transfer from" if has_counts else "against"
    yield f"Instrument {channels[0].instrument}, {method} {details[0].reference}"
    columns = {
        "nm": [_nm(one) for one in channels],
        "pairs": [str(one.pairs) for one in details],
        "constant": [_cell(one.constant, ".7g") for one in channels],
        "calibration ratio": [_cell(one.ratio, ".4f") for one in channels],
        "uncertainty": [_cell(one.uncertainty, ".2%") for one in channels],
        "scatter": [_cell(one.scatter, ".2%") for one in details],
        "depth bias": [_cell(one.aod_bias, "+.4f") for one in details],
        "within WMO limit": [_cell(one.within_wmo_limit, ".0%") for one in details],
        "scattering removed": [_cell(one.forward_scattering_bias or None, "+.2%") for one in details],
    }
    shown = [[title, *cells] for title, cells in columns.items() if set(cells) != {"-"}]
    yield from table([list(row) for row in zip(*shown, strict=True)], numeric=range(len(shown))).splitlines()
    if any(one.ratio for one in channels):
        yield "  A ratio below 1 means less light than the constant in use assumes, by the reference's measure."
    for one in channels:
        if one.reasons and one.reasons[0].code not in ("no_counts", "instrument_changed"):
            yield f"  At {channel_name(one.channel)}: {_why(one.reasons[0])}"
    yield from _changes(channels)


def _changes(channels: Sequence[Calibration]) -> Iterator[str]:
    by_time: dict[str, list[tuple[Calibration, Change]]] = defaultdict(list)
    for one in channels:
        for change in one.transfer.changes if one.transfer else ():
            by_time[f"{change.after:%Y-%m-%d %H:%M} and {change.by:%Y-%m-%d %H:%M}"].append((one, change))
    for between, struck in sorted(by_time.items()):
        steps = ", ".join(f"{change.step:+.1%} at {channel_name(one.channel)}" for one, change in struck)
        yield f"  One of the two instruments changed between {between}: {steps}."
    if by_time:
        yield "  Any ratio is that since the last change. Choose a steady period with --since and --until."
