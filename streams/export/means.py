"""Daily and monthly means of the delivered product, formed as AERONET forms them.

A day's mean is the plain mean of a site's readings on a day of UTC, however few. A month's is that of its days' means.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from streams.export.columns import Sheet
from streams.export.meanings import INTEGER, attributes, described
from streams.export.product import band_of, joined, weakest

Period = Literal["day", "month"]

_DECIMALS = 6
_COUNTED = ("aod", "angstrom_exponent", "precipitable_water_cm")
# Arrow's names for the ways to sum up a column. An error of calibration does not average out, so the uncertainty of a
# mean is the mean of the uncertainties.
_SUMMED_UP_BY = {
    **dict.fromkeys((*_COUNTED, "aod_uncertainty", "precipitable_water_uncertainty_cm"), "mean"),
    **dict.fromkeys(("site", "time", "latitude", "longitude", "elevation_m", "investigators"), "first"),
    **dict.fromkeys(("simulated", "provisional"), "any"),
    **dict.fromkeys(("instrument", "calibration_basis", "calibration", "faults"), "distinct"),
    **{f"{quantity}_count": "sum" for quantity in _COUNTED},
}


class _Summary(NamedTuple):
    field: pa.Field
    of_column: str
    function: str


def means(depths: Sheet, period: Period) -> Sheet:
    daily = _summed_up(depths, "day")
    return daily if period == "day" else _summed_up(daily, "month")


def _summed_up(sheet: Sheet, period: Period) -> Sheet:
    summaries = [one for field in sheet.schema for one in _summaries(field, period)]
    about = {"title": f"Mean aerosol optical depth of each {period}", "averaging_period": period}
    schema = pa.schema([one.field for one in summaries], attributes(sheet.schema) | about)
    return Sheet(schema, (_by_period(block, period, summaries, schema) for block in sheet.blocks))


def _summaries(field: pa.Field, period: Period) -> Iterator[_Summary]:
    quantity, band = band_of(field)
    if quantity == "time":
        field = described("time", field.type, long_name=f"start of the {period} (UTC)")
    if quantity in _COUNTED:
        field = field.with_metadata(attributes(field) | {"cell_methods": "time: mean"})
    if quantity in _SUMMED_UP_BY:
        yield _Summary(field, field.name, _SUMMED_UP_BY[quantity])
    if quantity in _COUNTED:
        ending, things = ("count", "readings") if period == "day" else ("days", "days")
        count = described(f"{quantity}_{ending}", INTEGER, long_name=f"number of {things} in the mean")
        yield _Summary(band.field(count) if band else count, field.name, "count")


def _by_period(block: pa.Table, period: Period, summaries: list[_Summary], schema: pa.Schema) -> pa.Table:
    """One site's block, in order of time."""
    starts = pc.floor_temporal(block["time"].cast(pa.timestamp("us")), unit=period).cast(block["time"].type)
    by_start = block.drop_columns("time").append_column("time", starts).group_by("time", use_threads=False)
    with_empty = pc.CountOptions("all")
    asked = [(one.of_column, one.function, with_empty if one.function == "distinct" else None) for one in summaries]
    found = by_start.aggregate(asked)
    return pa.table([_finished(one, found[f"{one.of_column}_{one.function}"]) for one in summaries], schema=schema)


def _finished(summary: _Summary, values: pa.ChunkedArray) -> object:
    if summary.function == "distinct":
        as_one = weakest if summary.of_column == "calibration_basis" else joined
        return [as_one(frozenset(texts)) for texts in values.to_pylist()]
    return pc.round(values, _DECIMALS) if summary.function == "mean" else values
