"""Exports of a week, two years and twenty years, through the command line, the API and the page.

One simulated instrument reads the Sun. `reading.py` times the export of scans.
"""

import asyncio
import resource
import sys
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import AUREOLE, measure, report

START = date(2001, 1, 1)
WEEK, TWO_YEARS, TWENTY_YEARS = 7, 730, 7_305
_ENDINGS = {"csv": "csv", "parquet": "parquet", "netcdf": "nc", "aeronet": "lev15"}
# The way, the table and the format. The API's two are held in memory, which therefore grows.
EXPORTS = [
    *(("command", "depths", name) for name in _ENDINGS),
    *(("command", "daily", name) for name in ("csv", "netcdf", "aeronet")),
    ("command", "monthly", "csv"),
    *(("command", table, name) for table in ("results", "channels") for name in ("csv", "parquet", "netcdf")),
    *(("api", table, name) for table in ("depths", "daily") for name in ("to_dataframe", "to_dataset")),
    *(("page", "depths", name) for name in ("csv", "netcdf")),
    ("page", "results", "csv"),
]
_ITSELF = [sys.executable, "-m", "benchmarks.exporting"]


def _simulate(path: str) -> None:
    from processors.messages import Site
    from streams.codec import encode
    from streams.simulator.network import Station, simulate

    station = Station("1", Site("Simulated", 30.0, 10.0, 100.0), "healthy", 0, None)
    with Path(path).open("wb") as file:
        file.writelines(encode(one) + b"\n" for one in simulate([station], START, TWENTY_YEARS, kinds=["direct_sun"]))


def _api(database: str, table: str, method: str, end: str) -> None:
    import aureole

    with aureole.Database(database) as opened:
        getattr(opened, method)(table, until=end)


def _page(database: str, table: str, file_format: str, end: str) -> None:
    """The page's own application, with a reader who keeps nothing."""
    from dashboards.page.app import create_app
    from streams.settings import Settings
    from streams.store.database import Store

    async def receive() -> None:
        await asyncio.Event().wait()

    async def send(message: dict[str, object]) -> None:
        assert message.get("status", 200) == 200

    query = f"table={table}&format={file_format}&to={date.fromisoformat(end) - timedelta(days=1)}"
    request = {"type": "http", "method": "GET", "path": "/download", "query_string": query.encode(), "headers": []}
    with Store(database, create=False) as store:
        asyncio.run(create_app(store, Settings())(request, receive, send))


def _cost(way: str, table: str, name: str, days: int, database: Path) -> tuple[float, float]:
    """Processor seconds and peak megabytes, the start included."""
    end = START + timedelta(days=days)
    if way == "command":
        output = database.with_name(f"{table}.{_ENDINGS[name]}")
        words = [*AUREOLE, "export", "--database", database, "--table", table, "--until", end, "--output", output]
    else:
        words = [*_ITSELF, way, database, table, name, end]
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    peak_mb = measure(words).peak_mb
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s, peak_mb


def compare(database: Path) -> None:
    for way, table, name in EXPORTS:
        (week_s, _), (two_s, two_mb), (twenty_s, twenty_mb) = (
            _cost(way, table, name, days, database) for days in (WEEK, TWO_YEARS, TWENTY_YEARS)
        )
        title = f"{way}, {table}, {name}"
        report(f"{title}: processor seconds for a week", week_s)
        report(f"{title}: processor seconds for twenty years", twenty_s)
        report(f"{title}: time at ten times two years", twenty_s / two_s, most=10)
        report(f"{title}: peak memory at ten times two years", twenty_mb / two_mb, most=None if way == "api" else 1.2)
    for table in ("depths", "results", "channels"):
        netcdf, parquet = (database.with_name(f"{table}.{ending}").stat().st_size for ending in ("nc", "parquet"))
        report(f"{table} of twenty years: the netCDF over the Parquet", netcdf / parquet, most=1)


def main() -> None:
    with TemporaryDirectory() as folder:
        readings, database = Path(folder, "readings.jsonl"), Path(folder, "aureole.db")
        measure([*_ITSELF, "simulate", readings])  # a child's peak memory starts at the size of this process
        measure([*AUREOLE, "run", "--once", readings, "--database", database])
        compare(database)


if __name__ == "__main__":
    step, *words = sys.argv[1:] or ["main"]
    {"main": main, "simulate": _simulate, "api": _api, "page": _page}[step](*words)
