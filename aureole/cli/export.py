"""`aureole export`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Literal

import typer

from aureole.cli import options
from aureole.cli.terminal import Complaints, moment, read_with_progress, say

Output = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        readable=False,
        help="A .csv, .parquet, .nc, .lev15 or .sdat file; else standard output.",
    ),
]
TableName = Annotated[
    Literal["depths", "daily", "monthly", "results", "radiances", "planes", "channels", "faults"] | None,
    typer.Option(
        help="The optical depths to use, or their daily or monthly means; each result (the default); "
        "corrected almucantars or principal planes; direct-Sun channels; or faults."
    ),
]
Format = Annotated[
    Literal["csv", "parquet", "netcdf", "aeronet", "sdata"] | None,
    typer.Option("--format", help="Where the file's ending does not tell."),
]
Site = Annotated[str | None, typer.Option(metavar="NAME", help="Only this site.")]
Kind = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only this kind of measurement and its columns, such as direct_sun.")
]
Verdict = Annotated[Literal["clear", "partial", "rejected"] | None, typer.Option(help="Only this verdict.")]


def export(
    files: options.OptionalFiles = None,
    output: Output = None,
    table: TableName = None,
    file_format: Format = None,
    database: options.Database = None,
    instruments: options.Instruments = None,
    site: Site = None,
    kind: Kind = None,
    verdict: Verdict = None,
    since: options.Since = None,
    until: options.Until = None,
    profile: options.Profile = None,
    retrieve: options.Retrieve = False,
    settings_file: options.SettingsFile = None,
) -> None:
    """Write optical depths, their means, radiances, results or faults to a file: from the database, or from files."""
    from aureole.settings import load_settings, rule_flags
    from streams.export import exporting
    from streams.store.selection import Selection

    if database and files:
        raise typer.BadParameter("give files or a database, not both", param_hint="--database")
    if not files and (profile or retrieve):
        raise typer.BadParameter("stored results are exported as they are", param_hint="--profile, --retrieve")
    settings = load_settings(settings_file, store={"database": database}, **rule_flags(profile, retrieve))
    first, end = moment(since, "--since"), moment(until, "--until")
    if first and end and first >= end:
        raise typer.BadParameter("it must lie before --until", param_hint="--since")
    if output and any(output.resolve() == path.resolve() for path in files or [Path(settings.store.database)]):
        raise typer.BadParameter("it would replace the input", param_hint="--output")
    chosen = Selection(instruments=instruments or (), site=site, since=first, until=end, kind=kind, verdict=verdict)
    found_format = exporting.format_of(output, file_format)
    wanted = exporting.table_for(found_format, table, chosen)

    def if_empty() -> None:
        """Input that could not be read must not replace a good file by an empty one."""
        hint = "; `aureole check` says why a reading has no depth" if isinstance(wanted, exporting.Product) else ""
        say(f"there are no rows to export{hint}")
        if complain.count:
            raise typer.Exit(1)

    with Complaints() as complain, ExitStack() as stack:
        if files:
            batches = read_with_progress(files, "Judging", quiet=not output)
            source = stack.enter_context(exporting.from_files(wanted, batches, settings, chosen, complain))
        else:
            from streams.store.database import Store

            store = stack.enter_context(Store(settings.store.database, create=False))
            source = exporting.from_store(wanted, store, settings, chosen)
        if source.caveat:
            say(source.caveat, "warning")
        exporting.write(wanted, source, output, found_format, if_empty)
