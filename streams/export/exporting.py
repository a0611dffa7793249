"""Which table is wanted, where its records come from, and where it goes."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from msgspec.structs import replace

from processors.direct_sun.result import DirectSunResult
from processors.health.model import Episode
from processors.kinds import KINDS
from processors.register import Register
from processors.results import VERDICTS, Result
from streams.atomic import replacing
from streams.codec import Batch
from streams.errors import BadInput, SettingsError
from streams.export import rows
from streams.export.aeronet import write_aeronet
from streams.export.columns import Sheet
from streams.export.means import Period, means
from streams.export.product import depths
from streams.export.records import Source
from streams.export.sdata import write_sdata
from streams.export.tables import TABLES, Table, results_table
from streams.settings import Settings
from streams.store.selection import EVERYTHING, Selection

if TYPE_CHECKING:
    import pandas
    import xarray

    from streams.store.database import Store

# The first of each format's is the usual one.
ENDINGS = {
    "csv": (".csv",),
    "parquet": (".parquet", ".pq"),
    "netcdf": (".nc", ".nc4"),
    "aeronet": (".lev15", ".lev20"),
    "sdata": (".sdat",),
}
_SERIES_MARGIN = timedelta(hours=1)


class Product(NamedTuple):
    """The delivered depths, or their means."""

    period: Period | None
    types: tuple[type, ...] = (DirectSunResult,)


AnyTable = Table | Product
ALL_TABLES: dict[str, AnyTable] = {
    "depths": Product(None),
    "daily": Product("day"),
    "monthly": Product("month"),
    **TABLES,
}


def table_named(name: str, chosen: Selection = EVERYTHING) -> AnyTable:
    """It refuses a selection that the table cannot follow."""
    for thing, given, known in (("table", name, ALL_TABLES), ("kind", chosen.kind, KINDS)):
        if given and given not in known:
            raise SettingsError(f"there is no {thing} {given!r}: choose from {', '.join(known)}")
    if chosen.verdict not in (None, *VERDICTS):
        raise SettingsError(f"there is no verdict {chosen.verdict!r}: choose from {', '.join(VERDICTS)}")
    table = ALL_TABLES[name]
    if chosen.kind and KINDS[chosen.kind].result not in table.types:
        raise SettingsError(f"the table {name} holds no measurements of the kind {chosen.kind}")
    if chosen.verdict and name == "faults":
        raise SettingsError("faults have no verdict")
    return results_table([chosen.kind]) if name == "results" and chosen.kind else table


def table_for(file_format: str, name: str | None, chosen: Selection) -> AnyTable:
    """The one named, or else the format's own."""
    if file_format == "sdata":
        if name not in (None, "results", "radiances"):
            raise SettingsError("SDATA holds almucantars alone")
        return table_named("radiances", chosen)
    table = table_named(name or ("depths" if file_format == "aeronet" else "results"), chosen)
    if file_format == "aeronet" and not isinstance(table, Product):
        raise SettingsError("AERONET's layout holds the tables depths, daily and monthly alone")
    return table


def format_of(output: Path | None, named: str | None) -> str:
    if output is None:
        if named not in (None, "csv", "aeronet"):
            raise SettingsError(f"{named} needs a file: name one with --output")
        return named or "csv"
    found = named or next((name for name, own in ENDINGS.items() if output.suffix.lower() in own), None)
    if found is None:
        usual = ", ".join(own[0] for own in ENDINGS.values())
        raise SettingsError(f"cannot tell the format of {output}: end it in one of {usual}, or give --format")
    if found in ("netcdf", "sdata") and output.exists() and not output.is_file():
        raise SettingsError(f"{found} needs a regular file, which {output} is not")
    return found


def from_store(table: AnyTable, store: "Store", settings: Settings, chosen: Selection) -> Source:
    from streams.store import queries
    from streams.store.rules import stored_register

    caveat = ""
    if behind := queries.catching_up(store):
        caveat = f"The database is catching up: {behind.days_left:,} days do not follow its present settings yet."
    if table is TABLES["faults"]:
        return Source(queries.episodes(store, chosen), caveat=caveat)
    # A fault touches measurements from before it was raised.
    episodes = queries.episodes(store, Selection(instruments=chosen.instruments))
    kind = next((tag for tag, one in KINDS.items() if table.types == (one.result,)), None)
    with_whole_series = replace(chosen, since=chosen.since and chosen.since - _SERIES_MARGIN, verdict=None, kind=kind)
    results = queries.results(store, with_whole_series)
    with store.reading() as connection:
        register = settings.rules.network.register if settings.file else stored_register(connection)
    return _source(results, episodes, register, chosen)._replace(caveat=caveat)


@contextmanager
def from_files(
    table: AnyTable,
    batches: Iterable[Batch],
    settings: Settings,
    chosen: Selection,
    complain: Callable[[BadInput], None],
) -> Iterator[Source]:
    """All input is evaluated, since what is left out may bear on the rest."""
    from streams.offline.evaluation import evaluated
    from streams.pool import core_count

    only_faults = table is TABLES["faults"]
    with evaluated(batches, settings, complain, results=not only_faults, processes=core_count()) as done:
        if only_faults:
            yield Source(filter(chosen.selects_episode, done.episodes))
        else:
            yield _source(done.results(), done.episodes, settings.rules.network.register, chosen)


def from_memory(records: Iterable[Result | Episode], episodes: Iterable[Episode] | None) -> Source:
    """The records may come in any order."""
    return Source(records, None if episodes is None else list(episodes), block_size=None)


def _source(results: Iterable[Result], episodes: list[Episode], register: Register, chosen: Selection) -> Source:
    keeps = None if chosen == EVERYTHING else chosen.selects
    return Source(results, episodes, register, keeps)


def write(
    table: AnyTable, source: Source, output: Path | None, file_format: str, if_empty: Callable[[], None] = lambda: None
) -> None:
    """The whole file or none of it, which `if_empty` can choose by raising. With no `output`, standard output."""
    if output is None:
        if not _write_rows(table, source, sys.stdout.buffer, file_format):
            if_empty()
        sys.stdout.flush()
        return
    if file_format == "sdata":
        write_sdata(source, output)
        return
    with replacing(output) as scratch:
        if file_format == "netcdf":
            count = _write_netcdf(table, source, scratch)
        else:
            with scratch.open("wb") as file:
                count = _write_rows(table, source, file, file_format)
        if not count:
            if_empty()


def dataframe(table: AnyTable, source: Source) -> "pandas.DataFrame":
    with _rows(table, source) as sheet:
        return rows.to_dataframe(sheet)


def dataset(table: AnyTable, source: Source, by_series: bool = False) -> "xarray.Dataset":
    from streams.export import datasets

    found = datasets.loaded(partial(_write_netcdf, table, source, is_for_memory=True))
    return datasets.by_series(found) if by_series and "scan" in found.dims else found


@contextmanager
def _rows(table: AnyTable, source: Source) -> Iterator[Sheet]:
    if isinstance(table, Table):
        yield table.rows(source)
    else:
        with depths(source) as product:
            yield means(product.sheet, table.period) if table.period else product.sheet


def _write_rows(table: AnyTable, source: Source, file: IO[bytes], file_format: str) -> int:
    if file_format == "aeronet" and isinstance(table, Product):
        return write_aeronet(source, table.period, file)
    with _rows(table, source) as sheet:
        return rows.write_parquet(sheet, file) if file_format == "parquet" else rows.write_csv(sheet, file)


def _write_netcdf(table: AnyTable, source: Source, path: Path, is_for_memory: bool = False) -> int:
    from streams.export.netcdf import write_records
    from streams.export.time_series import write_time_series

    if isinstance(table, Table):
        return write_records(table.nested(source), table.dimension, path, is_for_memory)
    with _rows(table, source) as sheet:
        return write_time_series(sheet, path, is_for_memory)
