"""The delivered product in netCDF as CF time series: by wavelength, site and time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from streams.export.columns import Sheet
from streams.export.meanings import NUMBER, TEXT, attributes, described
from streams.export.netcdf import CALENDAR, File, Variable, creating, of_second_detector
from streams.export.product import band_of
from streams.export.spool import spooling

_OF_THE_SITE = ("latitude", "longitude", "elevation_m", "investigators")
_PLACE = "latitude longitude elevation_m"
_NUMPY_UNITS = {"day": "D", "month": "M"}


def write_time_series(sheet: Sheet, path: Path, is_for_memory: bool = False) -> int:
    """All sites share one axis of time, so that `sel` and `resample` work across them."""
    times: list[np.ndarray] = [np.array([], "datetime64[us]")]
    shared_sites = set()
    with creating(path, sheet.schema, is_for_memory) as file, spooling() as spool:
        for place, block in enumerate(sheet.blocks):
            spool.add(place, file.measured(block))
            times.append(np.unique(block["time"].to_numpy()))
            if len(times[-1]) < len(block):
                shared_sites.add(block["site"][0].as_py())
        axis = np.unique(np.concatenate(times))
        file.dataset.featureType = "timeSeries"
        _add_time(file, axis, sheet.schema)
        sites = _add_sites(file, _series(spool, shared_sites), sheet.schema)
        variables = _variables(file, sheet.schema)
        count = 0
        for site, block in _series(spool, shared_sites):
            _write(block, sites[site], np.searchsorted(axis, block["time"].to_numpy()), variables)
            count += len(block)
    return count


def _series(blocks: Iterable[pa.Table], shared_sites: set[str]) -> Iterator[tuple[str, pa.Table]]:
    """A site is one series. Where two instruments there read at the same instant, each is its own: `Site (835)`."""
    for block in blocks:
        site = block["site"][0].as_py()
        if site in shared_sites:
            for instrument in pc.unique(block["instrument"]):
                yield f"{site} ({instrument})", block.filter(pc.equal(block["instrument"], instrument))
        else:
            yield site, block


def _add_time(file: File, times: np.ndarray, schema: pa.Schema) -> None:
    are_whole_seconds = (times == times.astype("datetime64[s]")).all()  # the finest unit that every tool knows
    unit, counted = ("seconds", "datetime64[s]") if are_whole_seconds else ("microseconds", "datetime64[us]")
    own = attributes(schema.field("time")) | {"units": f"{unit} since 1970-01-01 00:00:00", "axis": "T", **CALENDAR}
    period = attributes(schema).get("averaging_period")
    file.add_axis("time", times.astype(counted).astype(np.int64), own | ({"bounds": "time_bounds"} if period else {}))
    if period:
        starts = times.astype(f"datetime64[{_NUMPY_UNITS[period]}]")
        file.dataset.createDimension("bounds", 2)
        bounds = file.dataset.createVariable("time_bounds", "i8", ("time", "bounds"), "zlib")
        bounds[:] = np.column_stack([starts, starts + 1]).astype(counted).astype(np.int64)


def _add_sites(file: File, series: Iterable[tuple[str, pa.Table]], schema: pa.Schema) -> dict[str, int]:
    """Returns each one's place."""
    latest = {site: block.select(_OF_THE_SITE).slice(len(block) - 1).to_pylist()[0] for site, block in series}
    names = sorted(latest)
    fields = [described("site", TEXT, cf_role="timeseries_id"), *map(schema.field, _OF_THE_SITE)]
    sites = file.measured(pa.Table.from_pylist([{"site": name, **latest[name]} for name in names], pa.schema(fields)))
    file.dataset.createDimension("site", len(names))
    for field in fields:
        variable = Variable(file, field, ["site"], "site")
        if names:
            variable[:] = variable.encoded(sites[field.name])
    return {name: place for place, name in enumerate(names)}


def _variables(file: File, schema: pa.Schema) -> dict[Variable, str | list[str | None]]:
    """Each with its column, or with one for each wavelength that it has a value at."""
    variables: dict[Variable, str | list[str | None]] = {}
    by_wavelength: dict[pa.Field, dict[int, str]] = defaultdict(dict)
    for field in schema:
        quantity, band = band_of(field)
        if band:
            own = {name: text for name, text in attributes(field).items() if name not in ("quantity", *band._fields)}
            whole = pa.field(quantity, field.type, metadata=own)
            by_wavelength[of_second_detector(whole) if band.detector else whole][band.wavelength_nm] = field.name
        elif field.name not in ("site", "time", *_OF_THE_SITE):
            variables[Variable(file, field, ["site", "time"], "time", coordinates=_PLACE)] = field.name
    axis = sorted({wavelength_nm for columns in by_wavelength.values() for wavelength_nm in columns})
    file.add_axis("wavelength_nm", np.array(axis, dtype=float), attributes(described("wavelength_nm", NUMBER)))
    for field, columns in by_wavelength.items():
        variable = Variable(file, field, ["wavelength_nm", "site", "time"], "time", coordinates=_PLACE)
        variables[variable] = list(map(columns.get, axis))
    return variables


def _write(block: pa.Table, site: int, places: np.ndarray, variables: dict[Variable, str | list[str | None]]) -> None:
    """`places` are the rows' on the axis of time. Other sites' times lie between them."""
    span = slice(places[0], places[-1] + 1)
    for variable, columns in variables.items():
        names = [columns] if isinstance(columns, str) else columns
        values = variable.blank(len(names), span.stop - span.start)
        for line, name in zip(values, names, strict=True):
            if name:
                line[places - span.start] = variable.encoded(block[name])
        if isinstance(columns, str):
            variable[site, span] = values[0]
        else:
            variable[:, site, span] = values
