"""`aureole simulate`: a network of made-up instruments, as JSON lines or as K7 files."""

from datetime import date
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from aureole.cli.terminal import moment

_K7_YEARS = (1990, 2089)


def simulate(
    instruments: Annotated[int, Option(metavar="N", min=1, help="How many; two dozen show every fault.")] = 12,
    days: Annotated[int, Option(metavar="N", min=1, help="How many days.")] = 30,
    seed: Annotated[int, Option(metavar="N", min=0, help="The same seed gives the same network.")] = 0,
    start: Annotated[str, Option(metavar="DATE", help="The first day, in each site's solar time.")] = "2025-04-01",
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write here, gzipped if it ends in .gz; else to standard output.")
    ] = None,
    truth: Annotated[Path | None, Option(metavar="FILE", help="Also write each instrument's story here.")] = None,
    k7: Annotated[
        Path | None, Option("--k7", metavar="FOLDER", help="Write Cimel K7 files here instead, a folder for each site.")
    ] = None,
) -> None:
    """Simulate a network, with clouds and instruments that go wrong."""
    from processors.messages import EARLIEST_YEAR, LATEST_YEAR
    from streams.simulator import network
    from streams.simulator.k7 import RECORDS_OF, write_k7
    from streams.simulator.output import write_lines
    from streams.simulator.truth import truth_of

    begins = moment(start, "--start")
    assert begins is not None
    first = begins.date()
    if first <= date(EARLIEST_YEAR, 1, 1) or days > (date(LATEST_YEAR, 12, 31) - first).days:
        raise BadParameter(f"the days must lie between the years {EARLIEST_YEAR} and {LATEST_YEAR}")
    if k7 and output:
        raise BadParameter("give either this or --output", param_hint="--k7")
    if k7 and (first.year <= _K7_YEARS[0] or days > (date(_K7_YEARS[1], 12, 31) - first).days):
        raise BadParameter("a K7 file has two-digit years, between {} and {}".format(*_K7_YEARS), param_hint="--start")
    if truth and not k7 and truth.resolve() == (output or Path("-")).resolve():
        raise BadParameter("the messages go there; name another file", param_hint="--truth")
    stations = network.plan_network(instruments, days, seed)
    if truth:
        write_lines((truth_of(station, first, days, seed) for station in stations), truth)
    if k7:
        write_k7(network.simulate(stations, first, days, seed, kinds=RECORDS_OF), k7)
    else:
        write_lines(network.simulate(stations, first, days, seed), output)
