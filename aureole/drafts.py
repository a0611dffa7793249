"""The texts that start a site or a network: its register, its settings, and a service file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from msgspec.structs import asdict

from processors.register import Register
from streams.offline.survey import Survey


def register_toml(survey: Survey, register: Register) -> str:
    """What the data cannot tell stands as comments, ready to be filled in."""
    lines = ["[register]", '# contacts = ["manager@example.org"]  # told of the faults at every site']
    for site in register.sites:
        lines += ["", "[[register.sites]]", _stated(asdict(site))]
        if site.latitude is None:
            lines += ["# latitude = 43.95  # degrees north", "# longitude = 116.12  # degrees east"]
        if site.elevation_m is None:
            lines.append("# elevation_m = 100")
        lines.append('# contacts = ["operator@example.org"]')
    for deployment in register.deployments:
        lines += ["", "[[register.deployments]]", _stated(asdict(deployment))]
        if channels_nm := sorted(survey.raw_channels_nm.get(deployment.instrument, ())):
            lines.append("# calibrations = [")
            lines += [f"#   {{ wavelength_nm = {channel_nm}, sun_counts = ... }}," for channel_nm in channels_nm]
            lines.append("# ]")
    return "\n".join(lines) + "\n"


def needs(survey: Survey, register: Register) -> Iterator[str]:
    """What the draft lacks, each with what goes undone without it."""
    for site in register.sites:
        if site.latitude is None:
            yield f"{site.name}: its latitude and longitude. Without them the Sun's position is unknown."
        if site.elevation_m is None:
            yield f"{site.name}: its elevation. Without it the pressure is that of sea level."
    for instrument in dict.fromkeys(deployment.instrument for deployment in register.deployments):
        if register.site_named(instrument):
            yield f"{instrument}: the instrument's number, which its files lack. The site's name stands in for it."
        if survey.raw_channels_nm.get(instrument):
            yield f"Instrument {instrument}: its calibrations. Without them counts give no optical depth or radiance."
    yield "Contacts. Without them, and a mail server or chat under [notices], nobody is told of a fault."


def settings_toml(register_text: str, database: Path) -> str:
    return "\n".join(
        [
            "# `aureole settings` lists every other setting, with its meaning.",
            "",
            "[store]",
            _stated({"database": str(database)}),
            "",
            "[notices]",
            '# mail_server = "smtp.example.org"',
            '# mail_from = "aureole@example.org"',
            "",
            register_text,
        ]
    )


def service_unit(command: Sequence[str], user: str) -> str:
    """A systemd unit that keeps the command running."""
    return "\n".join(
        [
            "[Unit]",
            "Description=Aureole, the quality monitor for Sun and sky photometers",
            "After=network-online.target",
            "Wants=network-online.target",
            "",
            "[Service]",
            f"User={user}",
            f"ExecStart={' '.join(map(_unit_word, command))}",
            "Restart=always",
            "RestartSec=10",
            "# Status 1 after a stop only says that some input could not be read.",
            "SuccessExitStatus=1",
            "NoNewPrivileges=true",
            "",
            "[Install]",
            "WantedBy=multi-user.target",
            "",
        ]
    )


def _stated(fields: dict[str, Any]) -> str:
    return tomlkit.dumps({key: value for key, value in fields.items() if value not in (None, ())}).rstrip("\n")


def _unit_word(word: str) -> str:
    """In a unit, a backslash escapes, and `%` and `$` expand."""
    for special, escaped in (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("%", "%%"), ("$", "$$")):
        word = word.replace(special, escaped)
    return f'"{word}"'
