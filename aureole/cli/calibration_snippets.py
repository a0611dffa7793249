"""Calibration constants as TOML for the settings file."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from processors.direct_sun.calibration.result import Calibration


def for_register(found: Sequence[Calibration]) -> Iterator[str]:
    """Each instrument's `calibrations`, dated at the middle of the days used."""
    for instrument, own in groupby((one for one in found if one.constant), lambda one: one.instrument):
        yield f"# Paste this into the [[register.deployments]] of instrument {_quoted(instrument)}, or add to its list."
        yield "calibrations = ["
        for one in own:
            assert one.since
            assert one.until
            fields = [
                f"wavelength_nm = {one.wavelength_nm}",
                *([f'detector = "{one.detector}"'] if one.detector else []),
                f"measured_on = {one.since + (one.until - one.since) / 2}",
                f"sun_counts = {one.constant}",
                f"uncertainty = {_uncertainty(one)}",
            ]
            yield f"  {{ {', '.join(fields)} }},"
        yield "]"


def for_settings(found: Sequence[Calibration]) -> Iterator[str]:
    """Arrays of tables, which can follow whatever the file holds, earlier constants included."""
    for one in found:
        if one.constant and not one.detector:
            yield ""
            yield f"[[instruments.{_quoted(one.instrument)}.direct_sun.calibration]]"
            yield f"wavelength_nm = {one.wavelength_nm}"
            yield f"constant = {one.constant}"
            yield f"uncertainty = {_uncertainty(one)}"
            yield f"since = {one.since}"


def _uncertainty(one: Calibration) -> float:
    return min(one.uncertainty or 0, 1)


def _quoted(name: str) -> str:
    return '"' + "".join(c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in name) + '"'
