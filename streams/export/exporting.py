"""Where exported records come from, and the file that they go to."""

import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from processors.results import Result
from streams.atomic import replacing
from streams.codec import Batch
from streams.errors import BadInput, SettingsError
from streams.export.rows import write_csv, write_parquet
from streams.export.tables import TABLES, Table
from streams.monitor.monitor import scratch_monitor
from streams.offline.checking import check_batches
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store

_FORMATS = {".csv": "csv", ".parquet": "parquet", ".pq": "parquet", ".nc": "netcdf", ".nc4": "netcdf"}


def format_of(output: Path | None, named: str | None) -> str:
    if output is None:
        if named not in (None, "csv"):
            raise SettingsError(f"{named} needs a file: name one with --output")
        return "csv"
    found = named or _FORMATS.get(output.suffix.lower())
    if found is None:
        raise SettingsError(f"cannot tell the format of {output}: end it in .csv, .parquet or .nc, or give --format")
    if found == "netcdf" and output.exists() and not output.is_file():
        raise SettingsError(f"netCDF needs a regular file, which {output} is not")
    return found


def from_store(table: Table, store: Store, chosen: queries.Selection) -> Iterable[object]:
    return queries.episodes(store, chosen) if table is TABLES["faults"] else queries.results(store, chosen)


def from_files(
    table: Table,
    batches: Iterable[Batch],
    settings: Settings,
    chosen: queries.Selection,
    complain: Callable[[BadInput], None],
    *,
    expects_direct_sun: bool,
) -> Iterator[object]:
    """As `check` and `faults` give them. All input is judged, since what is left out may bear on the rest."""
    if table is TABLES["faults"]:
        with scratch_monitor(settings) as monitor:
            monitor.digest(batches, complain)
            yield from from_store(table, monitor.store, chosen)
        return
    for judged in check_batches(batches, settings.rules, complain, expects_direct_sun=expects_direct_sun):
        yield from (result for _, result in judged if _is_chosen(result, chosen))


def _is_chosen(result: Result, chosen: queries.Selection) -> bool:
    return (
        (not chosen.instruments or result.instrument in chosen.instruments)
        and (chosen.since is None or result.time >= chosen.since)
        and (chosen.until is None or result.time < chosen.until)
    )


def write(table: Table, records: Iterable[object], output: Path | None, file_format: str) -> None:
    """The whole file or none of it. With no `output`, CSV to standard output."""
    if output is None:
        write_csv(table, records, sys.stdout)
        return
    with replacing(output) as scratch:
        if file_format == "csv":
            with scratch.open("w", encoding="utf-8", newline="") as file:
                write_csv(table, records, file)
        elif file_format == "parquet":
            write_parquet(table, records, scratch)
        else:
            from streams.export.netcdf import write_netcdf

            write_netcdf(table, records, scratch)
