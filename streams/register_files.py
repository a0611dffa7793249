"""Tables that the register names: calibrations, and daily pressure and ozone."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from processors.register import ChannelCalibration, Instrument, Register, Weather
from streams.errors import SettingsError
from streams.readers.cimel.heads import HEADS, POLARISED
from streams.text import as_text

Row = TypeVar("Row", ChannelCalibration, Weather)

_REMARKS = ("", "remarks", "notes", "comment", "comments")  # columns for people
_EMPTY = ("", "na", "n/a", "nan", "-999")


def with_tables(register: Register, folder: Path) -> Register:
    """The register with its files' rows in it, so that it no longer needs them. Their paths count from `folder`."""
    imported: dict[str, list[ChannelCalibration]] = defaultdict(list)
    for path in (folder / name for name in register.calibration_files):
        if path.suffix.lower() == ".cal":
            instrument = _carsnet_instrument(path)
            imported[instrument] += _carsnet(path, register, instrument)
        else:
            for _, instrument, calibration in _table(path, "instrument", ChannelCalibration):
                imported[instrument].append(calibration)

    weather = {site.name: list(site.weather) for site in register.sites}
    for path in (folder / name for name in register.weather_files):
        for origin, site_name, day in _table(path, "site", Weather):
            site = register.site_named(site_name)
            if site is None:
                raise SettingsError(f"{origin}: site: the register has no site {site_name!r}")
            weather[site.name].append(day)

    # What the settings say themselves comes last, and so overrules a file.
    instruments = (*(Instrument(name, tuple(rows)) for name, rows in imported.items()), *register.instruments)
    sites = tuple(replace(site, weather=_daily(weather[site.name])) for site in register.sites)
    return replace(register, sites=sites, instruments=instruments, calibration_files=(), weather_files=())


def _daily(rows: list[Weather]) -> tuple[Weather, ...]:
    """One for each day, though pressure and ozone may come from different tables."""
    days: dict[date, Weather] = {}
    for row in rows:
        first = days.get(row.day, row)
        days[row.day] = Weather(row.day, first.pressure_hpa or row.pressure_hpa, first.ozone_du or row.ozone_du)
    return tuple(days[day] for day in sorted(days))


def _carsnet_instrument(path: Path) -> str:
    named = re.fullmatch(r"calibr(\d+)", path.stem, re.IGNORECASE)
    if named is None:
        raise SettingsError(f"{path}: its name must give the instrument's number, as in calibr580.cal")
    return str(int(named[1]))


def _carsnet(path: Path, register: Register, instrument: str) -> Iterator[ChannelCalibration]:
    """Each line is a year, a month, a day and the Sun's constants in the order of the head's triplet.

    Eight constants fit two heads, and the file does not say which. So it is read for both, and the counts decide.
    """
    for number, line in enumerate(_lines(path), 1):
        words = line.split()
        if not words:
            continue
        heads = [head for head in HEADS.values() if len(head.channels) == len(words) - 3]
        if not heads:
            raise SettingsError(f"{path}:{number}: expected a year, a month, a day and 8 or 10 constants")
        try:
            day, constants = date(*map(int, words[:3])), list(map(float, words[3:]))
        except (ValueError, OverflowError) as error:
            raise SettingsError(f"{path}:{number}: {error}") from None
        # A laboratory's date lies between deployments. The filters are those of the next one, or else of the last.
        stays = register.deployments_of(instrument)
        stay = next((one for one in stays if (one.until or date.max) >= day), stays[-1] if stays else None)
        for head in heads:
            of_the_line = {"measured_on": day, "polarised": head is POLARISED if len(heads) > 1 else None}
            for channel, constant in zip(head.channels, constants, strict=True):
                if channel and constant != 0:  # a channel that was not calibrated has 0
                    wavelength_nm = stay.true_wavelength_nm(channel.wavelength_nm) if stay else channel.wavelength_nm
                    fields = {"wavelength_nm": wavelength_nm, "detector": channel.detector, "sun_counts": constant}
                    yield _checked(fields | of_the_line, ChannelCalibration, f"{path}:{number}")


def _table(path: Path, owner: str, kind: type[Row]) -> Iterator[tuple[str, str, Row]]:
    """Each row's place in the file, its owner's name, and the rest of it. The columns are named like the settings."""
    lines = _lines(path)
    top, separator, columns = _header(path, lines, owner, kind)
    rows = csv.reader(lines[top:], delimiter=separator)
    for row in rows:
        origin = f"{path}:{top + rows.line_num}"
        if any(cell.strip() for cell in row[len(columns) :]):
            raise SettingsError(f"{origin}: more cells than the header names")
        cells = {
            column: cell.strip()
            for column, cell in zip(columns, row, strict=False)
            if column not in _REMARKS and cell.strip().lower() not in _EMPTY
        }
        if not cells:
            continue
        if owner not in cells:
            raise SettingsError(f"{origin}: {owner}: it is empty")
        if separator != ",":  # a spreadsheet that separates by semicolons writes decimal commas
            cells = {column: cell if column == owner else cell.replace(",", ".") for column, cell in cells.items()}
        name = re.sub(r"^(\d+)[.,]0$", r"\1", cells.pop(owner))  # an instrument's number, saved as a decimal
        yield origin, name, _checked(cells, kind, origin)


def _header(path: Path, lines: list[str], owner: str, kind: type[msgspec.Struct]) -> tuple[int, str, list[str]]:
    """The number of the line that names the columns, its separator, and their names. Titles may stand above it."""
    known = [owner, *kind.__struct_fields__]
    for number, line in enumerate(lines, 1):
        separator = max(",;\t", key=line.count)
        columns = ["_".join(name.lower().split()) for name in next(csv.reader([line], delimiter=separator), [])]
        if owner in columns and len(set(columns) & set(known)) > 1:
            if unknown := [name for name in columns if name not in (*known, *_REMARKS)]:
                raise SettingsError(f"{path}:{number}: {unknown[0]}: no such column; choose from {', '.join(known)}")
            return number, separator, columns
    raise SettingsError(f"{path}: no row names the columns: {owner}, and some of {', '.join(known[1:])}")


def _checked(fields: Mapping[str, object], kind: type[Row], origin: str) -> Row:
    try:
        return msgspec.convert(fields, kind, strict=False)
    except msgspec.ValidationError as error:
        problem, _, column = str(error).partition(" - at `$.")
        problem = problem.replace("Invalid RFC3339 encoded date", "write the date like 2014-01-31")
        raise SettingsError(": ".join(filter(None, (origin, column.rstrip("`"), problem)))) from None


def _lines(path: Path) -> list[str]:
    try:
        return as_text(path.read_bytes()).splitlines()
    except OSError as error:
        raise SettingsError(f"{path}: {error.strerror}") from None
