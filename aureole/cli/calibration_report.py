"""Calibrations as lines for people, and as TOML for the register."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import tomlkit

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
    "no_sky_scans": "No day has enough clear almucantars, with cloudless readings of the Sun beside them.",
    "too_few_water_half_days": "It needs three half-days of steady water vapour, and has {value:g}. They need optical "
    "depths at 870 nm, so if there are none yet, add the other constants to the register and run this again.",
    "too_few_pairs": "Too few cloudless readings coincide at one place: {value:g} of the {limit:g} needed.",
    "transfer_scatter": "The ratio of the two instruments scatters by {value:.1%}. The limit is {limit:.1%}.",
    "instrument_changed": "One of the two instruments changed, as their ratio stepped by {value:+.1%}.",
}


def text(channels: Sequence[Calibration]) -> list[str]:
    """One instrument's table, why any constant is missing, and the constants in the register's form."""
    body = {"langley": _langley, "sky": _sky, "transfer": _transfer}[channels[0].method](channels)
    return [printable(line) for line in (heading(channels), *body, *for_register(channels).split("\n"))]


def heading(channels: Sequence[Calibration]) -> str:
    first = channels[0]
    if first.transfer is None:
        return f"Instrument {first.instrument}, by {'its own sky' if first.method == 'sky' else 'Langley plots'}"
    method = "against" if _lacks_counts(channels) else "by transfer from"
    return f"Instrument {first.instrument}, {method} {first.transfer.reference}"


def for_register(channels: Sequence[Calibration]) -> str:
    """One instrument's constants as a table that can follow whatever the settings file holds."""
    calibrations = tomlkit.array().multiline(True)
    for one in channels:
        if one.constant and one.since and one.until:
            # The sky's constant is that of its last day. The others are means.
            measured_on = one.until if one.sky_days else one.since + (one.until - one.since) / 2
            fields = {
                "wavelength_nm": one.wavelength_nm,
                "detector": one.detector,
                "measured_on": measured_on,
                "sun_counts": one.constant,
                "uncertainty": min(one.uncertainty or 0, 1),
                "water_a": one.water_a,
                "water_b": one.water_b,
            }
            entry = tomlkit.inline_table()
            entry.update({name: value for name, value in fields.items() if value is not None})
            calibrations.append(entry)
    instrument = {"name": channels[0].instrument, "calibrations": calibrations}
    return "\n" + tomlkit.dumps({"register": {"instruments": [instrument]}}) if calibrations else ""


def refusals(found: Sequence[Calibration]) -> Iterator[str]:
    """A line for each channel that has no constant."""
    for one in found:
        if one.reasons:
            yield f"{one.instrument} at {channel_name(one.channel)} has no constant. {_why(one.reasons[0])}"


def _why(reason: Reason) -> str:
    sentence = _REFUSALS.get(reason.code) or f"{in_words(reason.code).capitalize()}."
    return sentence.format(value=reason.value, limit=reason.limit)


def _cell(value: float | date | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _nm(one: Calibration) -> str:
    return channel_name(one.channel).replace(" nm", "")


def _langley(channels: Sequence[Calibration]) -> Iterator[str]:
    rows = [["nm", "constant", "uncertainty", "of it noise", "over in use", "from"]]
    for one in channels:
        figures = [_cell(one.constant, ".7g"), _cell(one.uncertainty, ".2%"), _cell(one.fit_uncertainty, ".2%")]
        accepted = sum(not langley.reasons for langley in one.langleys)
        source = f"{accepted} of {len(one.langleys)} half-days" if one.langleys else "the other channels' depths"
        rows.append([_nm(one), *figures, _cell(one.ratio, ".4f"), source])
    yield from table(rows, numeric=range(5)).splitlines()
    if any(one.constant and (one.uncertainty or 0) > _USEFUL_UNCERTAINTY for one in channels):
        yield "  This much aerosol can drift unseen. Prefer --method sky, or a transfer with --reference."
    if _lacks_counts(channels):
        yield "  The readings hold no raw counts, so they give only the ratio to the constants in use."
    yield from _refused_half_days([one for one in channels if one.langleys])
    yield from _refused_channels([one for one in channels if not one.langleys])


def _sky(channels: Sequence[Calibration]) -> Iterator[str]:
    yield from _table(
        {
            "nm": [_nm(one) for one in channels],
            "constant": [_cell(one.constant, ".5g") for one in channels],
            "over in use": [_cell(one.ratio, ".3f") for one in channels],
            "uncertainty": [_cell(one.uncertainty, ".1%") for one in channels],
            "sky radiance per count": [_cell(one.sky_radiance_per_count, ".4g") for one in channels],
            "days": [_cell(len(one.sky_days) or None, "d") for one in channels],
            "as of": [_cell(one.until, "") for one in channels],
        }
    )
    if any(one.ratio for one in channels):
        yield "  A ratio below 1 means less light than the constant in use assumes."
    yield from _refused_channels(channels)


def _table(columns: dict[str, list[str]]) -> list[str]:
    """Without the columns that are empty."""
    shown = [[title, *cells] for title, cells in columns.items() if set(cells) != {"-"}]
    return table([list(row) for row in zip(*shown, strict=True)], numeric=range(len(shown))).splitlines()


def _lacks_counts(channels: Sequence[Calibration]) -> bool:
    return any(reason.code == "no_counts" for one in channels for reason in one.reasons)


def _refused_channels(channels: Sequence[Calibration]) -> Iterator[str]:
    struck = defaultdict(list)
    for one in channels:
        if one.reasons and one.reasons[0].code not in ("no_counts", "instrument_changed"):
            struck[_why(one.reasons[0])].append(_nm(one))
    return (f"  At {', '.join(names)} nm: {why}" for why, names in struck.items())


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
    yield from _table(columns)
    if any(one.ratio for one in channels):
        yield "  A ratio below 1 means less light than the constant in use assumes, by the reference's measure."
    yield from _refused_channels(channels)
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
