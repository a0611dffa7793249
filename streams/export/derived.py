"""The columns that no result holds, since they follow from it or from its context."""

from dataclasses import replace
from typing import get_args

from processors.almucantar.normalised import normalised_radiance
from processors.almucantar.result import Basis
from processors.channels import nominal_nm
from streams.export.columns import Column
from streams.export.meanings import RADIANCE_UNITS
from streams.export.records import Exported

NOT_DIAGNOSED = "not_diagnosed"


def _fault_names(one: Exported) -> str:
    if one.faults is None:
        return NOT_DIAGNOSED
    return " ".join(sorted({episode.fault for episode in one.faults})) if one.faults else ""


def _channel_nm(one: Exported) -> float | None:
    wavelength_nm = one.record.wavelength_nm
    return None if wavelength_nm is None else float(nominal_nm(wavelength_nm))


def _bases(one: Exported) -> list[Basis] | None:
    return one.record.corrected.bases() if one.record.corrected else None


def by_unit(column: Column, name_in_counts: str) -> tuple[Column, Column]:
    """A column of radiances, and its twin for scans in counts, so that no column mixes two units."""

    def only(unit: str, name: str) -> Column:
        return replace(column, name=name, derive=lambda one: column.value(one) if one.record.unit == unit else None)

    return only("radiance", column.name), only("counts", name_in_counts)


FAULTS = Column("faults", "text", derive=_fault_names)
SERIES = Column("series", "time", derive=lambda one: one.series)
CHANNEL = Column("channel_nm", "number", derive=_channel_nm)
RADIANCE_UNIT = Column("radiance_units", "text", derive=lambda _: RADIANCE_UNITS)
NORMALISED_RADIANCE = Column("normalised_radiance", "number", derive=lambda one: normalised_radiance(one.record))
BASIS = Column("basis", "flag", flags=get_args(Basis), derive=_bases)
