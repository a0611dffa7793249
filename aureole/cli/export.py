"""`aureole export`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from aureole.cli import options
from aureole.cli.terminal import Complaints, moment, read_with_progress, say

if TYPE_CHECKING:
    from streams.export.records import Exported
    from streams.export.tables import Table

Output = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", readable=False, help="A .csv, .parquet, .nc or .sdat file; else CSV on standard output."
    ),
]
TableName = Annotated[
    Literal["results", "radiances", "planes", "channels", "faults"],
    typer.Option(help="Each result, corrected almucantars or principal planes, direct-Sun channels, or faults."),
]
Format = Annotated[
    Literal["csv", "parquet", "netcdf", "sdata"] | None,
    typer.Option("--format", help="Where the file's ending does not tell."),
]


def export(
    files: options.OptionalFiles = None,
    output: Output = None,
    table: TableName = "results",
    file_format: Format = None,
    database: options.Database = None,
    instruments: options.Instruments = None,
    since: options.Since = None,
    until: options.Until = None,
    profile: options.Profile = None,
    retrieve: options.Retrieve = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Write results, radiances or faults to CSV, Parquet, netCDF or SDATA: from the database, or from files."""
    from aureole.settings import load_settings, rule_flags
    from streams.export.exporting import format_of, from_files, from_store, write
    from streams.export.tables import TABLES
    from streams.store.database import Store
    from streams.store.queries import Selection

    if database and files:
        raise typer.BadParameter("give files or a database, not both", param_hint="--database")
    if not files and (profile or retrieve):
        raise typer.BadParameter("stored results are exported as they are", param_hint="--profile, --retrieve")
    settings = load_settings(settings_file, store={"database": database}, **rule_flags(profile, retrieve))
    chosen = Selection(instruments=instruments or (), since=moment(since, "--since"), until=moment(until, "--until"))
    if chosen.since and chosen.until and chosen.since >= chosen.until:
        raise typer.BadParameter("it must lie before --until", param_hint="--since")
    if output and any(output.resolve() == path.resolve() for path in files or [Path(settings.store.database)]):
        raise typer.BadParameter("it would replace the input", param_hint="--output")
    found_format = format_of(output, file_format)
    if found_format == "sdata" and table not in ("results", "radiances"):
        raise typer.BadParameter("SDATA holds almucantars alone", param_hint="--table")
    wanted = TABLES["radiances" if found_format == "sdata" else table]
    with Complaints() as complain:
        if files:
            batches = read_with_progress(files, "Judging", quiet=not output)
            records = from_files(wanted, batches, settings, chosen, complain)
            write(wanted, _unless_none(wanted, records, complain), output, found_format)
        else:
            with Store(settings.store.database, create=False) as store:
                write(wanted, _unless_none(wanted, from_store(wanted, store, chosen), complain), output, found_format)


def _unless_none(table: "Table", records: Iterable["Exported"], complaints: Complaints) -> Iterator["Exported"]:
    """Input that could not be read must not replace a good file by an empty one."""
    empty = True
    for one in records:
        empty = empty and not isinstance(one.record, table.records)
        yield one
    if empty:
        say(f"{table.title}: there are none to export")
        if complaints.count:
            raise typer.Exit(1)
