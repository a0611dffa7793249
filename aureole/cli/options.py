"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_FILES_HELP = "Files or folders: Cimel files, AERONET downloads or JSON lines, plain or packed. `-` is standard input."

Files = Annotated[list[Path], Argument(metavar="FILE...", help=_FILES_HELP, readable=False)]
OptionalFiles = Annotated[list[Path] | None, Argument(metavar="[FILE]...", help=_FILES_HELP, readable=False)]
SettingsFile = Annotated[
    Path | None, Option("--settings", metavar="FILE", help="A TOML file of settings, else $AUREOLE_SETTINGS.")
]
Profile = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="A published method in place of the default. Almucantars: smoothness, aureole, tomsk, aeronet. "
        "Crosses and matrices: midpoints, ellipses, torres. Direct Sun: smirnov.",
    ),
]
Retrieve = Annotated[bool, Option("--retrieve", help="Add albedo and phase function to each good almucantar.")]
Jsonl = Annotated[bool, Option("--jsonl", help="Print JSON lines, for programs.")]
Database = Annotated[str | None, Option(metavar="FILE|URL", help="An SQLite file or a postgresql:// URL.")]
Brokers = Annotated[str | None, Option(metavar="HOST:PORT,...", help="Kafka's bootstrap servers.")]
Host = Annotated[str | None, Option(metavar="ADDRESS", help="The address to bind; loopback by default.")]
Port = Annotated[int | None, Option(metavar="NUMBER", help="The port to bind; 8080 by default.")]
Instruments = Annotated[
    list[str] | None, Option("--instrument", metavar="NAME", help="Only this instrument; may be repeated.")
]
Since = Annotated[str | None, Option(metavar="TIME", help="From this measurement time on (ISO 8601, UTC).")]
Until = Annotated[str | None, Option(metavar="TIME", help="Before this measurement time (ISO 8601, UTC).")]
