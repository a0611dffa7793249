"""The delivered product: a row for each reading that has a depth to use, with columns for each channel."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple, get_args

import pyarrow as pa

from processors.channels import nominal_nm
from processors.direct_sun.result import CalibrationBasis, ChannelResult, DirectSunResult
from processors.health.marks import touching
from streams.export.columns import Column, Sheet, columns_of, schema_of
from streams.export.meanings import TEXT, attributes, described
from streams.export.records import Block, Source, blocks
from streams.export.spool import spooling
from streams.export.tables import NOT_DIAGNOSED

# The wavelengths that AERONET's version 3 has columns for, in their order.
AERONET_NM = (
    *(1640, 1020, 870, 865, 779, 675, 667, 620, 560, 555, 551, 532),
    *(531, 510, 500, 490, 443, 440, 412, 400, 380, 340, 681, 709),
)
BASES = get_args(CalibrationBasis)  # the firmest first
SEPARATOR = "; "  # between the names in one cell

OF_READINGS = columns_of([DirectSunResult])
OF_CHANNELS = columns_of([ChannelResult], part="points")

_AOD = OF_CHANNELS["aod_corrected"]._replace(field=OF_CHANNELS["aod_corrected"].field.with_name("aod"))
_FIGURES = ("angstrom_exponent", "precipitable_water_cm", "precipitable_water_uncertainty_cm", "air_mass")
_PLACE_AND_TIME = ("site", "instrument", "time", "latitude", "longitude", "elevation_m", "simulated")


class Band(NamedTuple):
    """A channel, by the name that its columns end in."""

    wavelength_nm: int
    detector: str = ""  # named only for the second reading of a wavelength

    def column(self, quantity: str) -> str:
        return f"{quantity}_{self.wavelength_nm}nm" + (f"_{self.detector}" if self.detector else "")

    def field(self, quantity: pa.Field) -> pa.Field:
        own = {"quantity": quantity.name, "wavelength_nm": str(self.wavelength_nm), "detector": self.detector}
        return pa.field(self.column(quantity.name), quantity.type, metadata=attributes(quantity) | own)


def band_of(field: pa.Field) -> tuple[str, Band | None]:
    """The quantity that a column holds, and its channel if it has one."""
    found = attributes(field)
    if "quantity" not in found:
        return field.name, None
    return found["quantity"], Band(int(found["wavelength_nm"]), found["detector"])


class Depths(NamedTuple):
    sheet: Sheet  # by site, then time. Each block is one site's calendar month in UTC
    sites: list[str]
    bands: list[Band]
    simulated: bool
    investigators: str  # of all its readings


@contextmanager
def depths(source: Source, more: Sequence[Column] = (), more_by_band: Sequence[Column] = ()) -> Iterator[Depths]:
    """Which channels there are is known only at the end, so the rows wait on disk."""
    figures = [OF_READINGS[name] for name in _FIGURES]
    before = [OF_READINGS[name] for name in _PLACE_AND_TIME]
    after = [*figures, *more, *_quality(source)]
    by_band = [_AOD, OF_CHANNELS["aod_uncertainty"], *more_by_band]
    found: set[Band] = set()
    simulated = False
    credited: set[str] = set()
    with spooling() as spool:
        for block in map(_delivered, blocks(source, (DirectSunResult,))):
            arrays = {column.name: column.array(block) for column in (*before, *after)}
            for band, channels in _by_band(block).items():
                found.add(band)
                arrays |= {band.column(one.name): one.array(block._replace(points=channels)) for one in by_band}
            table = pa.table(arrays)
            simulated |= arrays["simulated"].true_count > 0
            credited.update(arrays["investigators"].unique().to_pylist())
            for month, rows in _by_site_and_month(block).items():
                spool.add(month, table.take(rows))
        bands = sorted(found)
        fields = [
            *(column.field for column in before),
            *(band.field(column.field) for band in bands for column in by_band),
            *(column.field for column in after),
        ]
        schema = schema_of(fields, "Aerosol optical depth of each reading", source)
        months = (
            _filled(month, schema).sort_by([("time", "ascending"), ("instrument", "ascending")]) for month in spool
        )
        sites = sorted({site for site, *_ in spool.offsets})
        yield Depths(Sheet(schema, months), sites, bands, simulated, joined(frozenset(credited)))


def _delivered(block: Block) -> Block:
    """The readings that have a depth to use. Here `points` holds a list for each: its channels that have one."""
    usable = [[one for one in reading.channels if one.aod_corrected is not None] for reading in block.records]
    readings = [reading for reading, channels in zip(block.records, usable, strict=True) if channels]
    return block._replace(records=readings, points=list(filter(None, usable)))


def _by_band(block: Block) -> dict[Band, list[ChannelResult | None]]:
    found: dict[Band, list[ChannelResult | None]] = defaultdict(lambda: [None] * len(block.records))
    for row, channels in enumerate(block.points):
        for channel in channels:
            found[_band(channel.wavelength_nm, channel.detector)][row] = channel
    return found


@lru_cache(maxsize=1024)
def _band(wavelength_nm: float, detector: str | None) -> Band:
    return Band(round(wavelength_nm) if wavelength_nm in AERONET_NM else nominal_nm(wavelength_nm), detector or "")


def _by_site_and_month(block: Block) -> dict[tuple[str, int, int], list[int]]:
    rows = defaultdict(list)
    for row, reading in enumerate(block.records):
        rows[reading.site, reading.time.year, reading.time.month].append(row)
    return rows


def _filled(block: pa.Table, schema: pa.Schema) -> pa.Table:
    present = set(block.column_names)
    columns = [block[field.name] if field.name in present else pa.nulls(len(block), field.type) for field in schema]
    return pa.table(columns, schema=schema)


def _quality(source: Source) -> list[Column]:
    def investigators(block: Block) -> list[str]:
        registered = {site.name: site.investigators for site in source.register.sites}
        return [SEPARATOR.join(registered.get(reading.site) or reading.investigators) for reading in block.records]

    def bases(block: Block) -> list[str | None]:
        return [weakest(frozenset([one.calibration_basis for one in channels])) for channels in block.points]

    def calibrations(block: Block) -> list[str]:
        return [joined(frozenset([one.calibration for one in channels])) for channels in block.points]

    return [
        OF_READINGS["provisional"],
        Column(described("calibration_basis", TEXT, BASES), bases),
        Column(described("calibration", TEXT), calibrations),
        Column(described("faults", TEXT), _faults),
        Column(described("investigators", TEXT), investigators),
    ]


def _faults(block: Block) -> list[str]:
    """A fault of some channels names them, as in `channel 870 nm`."""
    if not block.episodes:
        return [NOT_DIAGNOSED if block.episodes is None else ""] * len(block.records)
    return [
        joined(
            frozenset(
                f"{episode.fault} {wavelength_nm} nm" if wavelength_nm else episode.fault
                for episode in touching(block.episodes, reading)
                for wavelength_nm in episode.wavelengths_nm or [0]
            )
        )
        for reading in block.records
    ]


@lru_cache(maxsize=1024)
def weakest(bases: frozenset[str | None]) -> str | None:
    """None where any value's basis is unknown."""
    return None if None in bases else max(bases, key=BASES.index)


@lru_cache(maxsize=1024)
def joined(texts: frozenset[str | None]) -> str:
    """Each name once, also from texts that hold several."""
    return SEPARATOR.join(sorted({name for text in texts if text for name in text.split(SEPARATOR)}))
