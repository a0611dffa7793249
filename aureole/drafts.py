"""The drafts that start a site or a network. What the data cannot tell stands as comments, ready to be filled in."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit
from msgspec.structs import asdict
from tomlkit.items import AoT, Table

from processors.register import Deployment, Register, RegisteredSite
from streams.offline.survey import Survey


def register_toml(survey: Survey, register: Register) -> str:
    return tomlkit.dumps(tomlkit.document().add("register", _register(survey, register)))


def settings_toml(survey: Survey, register: Register, database: Path) -> str:
    document = tomlkit.document().add(
        tomlkit.comment("`aureole settings` lists every other setting, with its meaning.")
    )
    notices = tomlkit.table()
    _suggest(notices, mail_server="smtp.example.org", mail_from="aureole@example.org")
    document.update(store={"database": str(database)}, notices=notices, register=_register(survey, register))
    return tomlkit.dumps(document)


def needs(survey: Survey, register: Register) -> Iterator[str]:
    """What the draft lacks, each with what goes undone without it."""
    for site in register.sites:
        if site.latitude is None:
            yield f"{site.name}: its latitude and longitude. Without them the Sun's position is unknown."
        if site.elevation_m is None:
            yield f"{site.name}: its elevation. Without it a terrain model gives it, less surely."
    for instrument in _instruments(register):
        if register.site_named(instrument):
            yield f"{instrument}: the instrument's number, which its files lack. The site's name stands in for it."
        if survey.raw_channels.get(instrument):
            yield f"Instrument {instrument}: its calibrations. Without them counts wait for constants from the sky."
    yield "Contacts. Without them, and a mail server or chat under [notices], nobody is told of a fault."


def _instruments(register: Register) -> list[str]:
    return list(dict.fromkeys(deployment.instrument for deployment in register.deployments))


def _register(survey: Survey, register: Register) -> Table:
    table = tomlkit.table(is_super_table=False)
    _suggest(table, "told of the faults at every site", contacts=["manager@example.org"])
    table["sites"] = _spaced([_site(site) for site in register.sites])
    table["deployments"] = _spaced([_stated(deployment) for deployment in register.deployments])
    if uncalibrated := [name for name in _instruments(register) if survey.raw_channels.get(name)]:
        table["instruments"] = _spaced([_instrument(name, survey.raw_channels[name]) for name in uncalibrated])
    return table


def _site(site: RegisteredSite) -> Table:
    table = _stated(site)
    if site.latitude is None:
        _suggest(table, "degrees north", latitude=43.95)
        _suggest(table, "degrees east", longitude=116.12)
    if site.elevation_m is None:
        _suggest(table, elevation_m=100)
    _suggest(table, contacts=["operator@example.org"])
    return table


def _instrument(name: str, channels: set[tuple[float, str]]) -> Table:
    calibrations = tomlkit.array().multiline(True)
    for wavelength_nm, detector in sorted(channels):
        calibration = tomlkit.inline_table()
        calibration.update({"wavelength_nm": round(wavelength_nm)} | ({"detector": detector} if detector else {}))
        calibrations.append(calibration.add("sun_counts", 0))  # refused until it is filled in
    table = tomlkit.table().add("name", name)
    _suggest(table, calibrations=calibrations)
    return table


def _stated(section: RegisteredSite | Deployment) -> Table:
    table = tomlkit.table()
    table.update({key: value for key, value in asdict(section).items() if value not in (None, ())})
    return table


def _suggest(table: Table, remark: str = "", **values: Any) -> None:
    """Adds the values as comments."""
    document = tomlkit.document()
    for key, value in values.items():
        document[key] = tomlkit.item(value).comment(remark) if remark else value
    for line in tomlkit.dumps(document).splitlines():
        table.add(tomlkit.comment(line))


def _spaced(tables: list[Table]) -> AoT:
    for table in tables:
        table.trivia.indent = "\n"
    return AoT(tables)
