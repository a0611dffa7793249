"""A cross or a matrix, as it grows row by row. Offsets in elevation are turned into offsets in zenith angle."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from streams.readers.pointing.columns import Cells
from streams.readers.text.cells import CellError, whole_name

# The axis of the message, and the sign that an offset takes on it.
_AXES = {"zenith": ("zenith", 1), "azimuth": ("azimuth", 1), "elevation": ("zenith", -1)}
_LONGEST_CROSS = timedelta(minutes=5)  # each pair of branches takes about 40 s


class Reading(NamedTuple):
    """In this order, so that readings sort as they were measured."""

    seconds: float
    row: int
    offset_deg: float  # in a matrix, that of the zenith angle
    azimuth_offset_deg: float
    signal: float | None


@dataclass
class Scan:
    origin: str
    time: datetime
    common: dict[str, object]  # the fields that every message has
    rows: int = 0
    rows_sent: int = 0

    def add(self, cells: Cells) -> None:
        raise NotImplementedError

    def fields(self) -> dict[str, object]:
        raise NotImplementedError


@dataclass
class _Branch:
    axis: str
    tracked_at: datetime
    readings: dict[tuple[float, float], Reading] = field(default_factory=dict)


@dataclass
class CrossScan(Scan):
    branches: dict[str, _Branch] = field(default_factory=dict)

    def goes_on_with(self, cells: Cells) -> bool:
        """For a table with no `time` column: whether the row is of this cross rather than the next."""
        tracked_at = cells.time("tracked_at")
        known = self.branches.get(whole_name(cells.text("branch")))
        return known.tracked_at == tracked_at if known else abs(tracked_at - self.time) <= _LONGEST_CROSS

    def add(self, cells: Cells) -> None:
        label, written_axis = whole_name(cells.text("branch")), cells.text("axis").lower()
        if not label:
            raise CellError("missing", "branch")
        if written_axis not in _AXES:
            raise CellError(f"{written_axis[:40]!r} is none of {', '.join(_AXES)}", "axis")
        axis, sign = _AXES[written_axis]
        tracked_at = cells.time("tracked_at")
        offset_deg = sign * cells.required("offset_deg")
        reading = Reading(cells.required("seconds"), self.rows, offset_deg, 0.0, cells.number("signal"))
        branch = self.branches.setdefault(label, _Branch(axis, tracked_at))
        if (branch.axis, branch.tracked_at) != (axis, tracked_at):
            raise CellError("its axis or tracked_at differs from that of the branch's first row", "branch")
        branch.readings[reading.seconds, offset_deg] = reading
        self.rows += 1

    def fields(self) -> dict[str, object]:
        in_order = sorted(self.branches.values(), key=lambda one: (one.tracked_at, min(one.readings.values())))
        return {"kind": "cross", "time": self.time, **self.common, "branches": list(map(_branch_fields, in_order))}


def _branch_fields(branch: _Branch) -> dict[str, object]:
    readings = sorted(branch.readings.values())
    return {
        "axis": branch.axis,
        "tracked_at": branch.tracked_at,
        "offset_deg": [reading.offset_deg for reading in readings],
        "seconds": [reading.seconds for reading in readings],
        "signal": [reading.signal for reading in readings],
    }


@dataclass
class MatrixScan(Scan):
    source: str = "sun"
    readings: dict[tuple[float, float, float], Reading] = field(default_factory=dict)

    def add(self, cells: Cells) -> None:
        upward_deg = cells.number("elevation_offset_deg")
        zenith_deg = cells.required("zenith_offset_deg") if upward_deg is None else -upward_deg
        azimuth_deg, seconds = cells.required("azimuth_offset_deg"), cells.required("seconds")
        reading = Reading(seconds, self.rows, zenith_deg, azimuth_deg, cells.number("signal"))
        self.readings[seconds, zenith_deg, azimuth_deg] = reading
        self.source = cells.text("source").lower() or self.source
        self.rows += 1

    def fields(self) -> dict[str, object]:
        readings = sorted(self.readings.values())
        return {
            "kind": "matrix",
            "time": self.time,
            **self.common,
            "source": self.source,
            "azimuth_offset_deg": [reading.azimuth_offset_deg for reading in readings],
            "zenith_offset_deg": [reading.offset_deg for reading in readings],
            "seconds": [reading.seconds for reading in readings],
            "signal": [reading.signal for reading in readings],
        }
