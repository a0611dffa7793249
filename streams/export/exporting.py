"""Where exported records come from, and the file that they go to."""

import sys
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from pathlib import Path

from msgspec.structs import replace

from processors.messages import tag_of
from streams.atomic import replacing
from streams.codec import Batch
from streams.cores import core_count
from streams.errors import BadInput, SettingsError
from streams.export.csv_file import write_csv
from streams.export.records import Exported, in_context
from streams.export.sdata import write_sdata
from streams.export.tables import TABLES, Table
from streams.settings import Settings
from streams.store import queries
from streams.store.database import Store

_FORMATS = {".csv": "csv", ".parquet": "parquet", ".pq": "parquet", ".nc": "netcdf", ".nc4": "netcdf", ".sdat": "sdata"}
_SERIES_MARGIN = timedelta(hours=1)


def format_of(output: Path | None, named: str | None) -> str:
    if output is None:
        if named not in (None, "csv"):
            raise SettingsError(f"{named} needs a file: name one with --output")
        return "csv"
    found = named or _FORMATS.get(output.suffix.lower())
    if found is None:
        raise SettingsError(
            f"cannot tell the format of {output}: end it in .csv, .parquet, .nc or .sdat, or give --format"
        )
    if found == "netcdf" and output.exists() and not output.is_file():
        raise SettingsError(f"netCDF needs a regular file, which {output} is not")
    return found


def from_store(table: Table, store: Store, chosen: queries.Selection) -> Iterator[Exported]:
    """By instrument, then time."""
    if table is TABLES["faults"]:
        yield from map(Exported, queries.episodes(store, chosen))
        return
    # A fault touches measurements from before it was raised, and a series may have begun before the range.
    episodes = queries.episodes(store, queries.Selection(instruments=chosen.instruments))
    only_kind = tag_of(table.records[0]) if len(table.records) == 1 else chosen.kind
    earlier = replace(chosen, since=chosen.since and chosen.since - _SERIES_MARGIN, kind=only_kind)
    for one in in_context(queries.results(store, earlier), episodes):
        if chosen.since is None or one.record.time >= chosen.since:
            yield one


def from_files(
    table: Table,
    batches: Iterable[Batch],
    settings: Settings,
    chosen: queries.Selection,
    complain: Callable[[BadInput], None],
) -> Iterator[Exported]:
    """As the monitor would have stored them. All input is judged, since what is left out may bear on the rest."""
    from streams.monitor.archive import Archive
    from streams.monitor.monitor import scratch_monitor

    with scratch_monitor(settings) as monitor:
        with Archive(monitor, core_count()) as archive:
            archive.ingest(batches, complain)
            archive.finish()
        yield from from_store(table, monitor.store, chosen)


def write(table: Table, exported: Iterable[Exported], output: Path | None, file_format: str) -> None:
    """The whole file or none of it. With no `output`, CSV to standard output."""
    if output is None:
        write_csv(table, exported, sys.stdout)
        return
    with replacing(output) as scratch:
        if file_format == "csv":
            with scratch.open("w", encoding="utf-8", newline="") as file:
                write_csv(table, exported, file)
        elif file_format == "sdata":
            with scratch.open("w", encoding="ascii", newline="") as file:
                write_sdata(exported, file)
        elif file_format == "parquet":
            from streams.export.arrow import write_parquet

            write_parquet(table, exported, scratch)
        else:
            from streams.export.netcdf import write_netcdf

            write_netcdf(table, exported, scratch)
