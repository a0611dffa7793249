"""Readings that have the same filters, as arrays."""

from collections.abc import Sequence

import numpy as np

from processors.arrays import Flags, Floats
from processors.channels import nominal_nm
from processors.correction import Correction
from processors.direct_sun import spectrum
from processors.direct_sun.message import Channel
from processors.direct_sun.result import ChannelResult
from processors.findings import Finding

# A channel that is dropped for anything else says nothing of how steady the light was.
_STILL_SHOWS_CLOUD = (None, "no_calibration")


class Spectra:
    """Arrays are (reading, channel), with NaN for a gap. A drop shows in the arrays and in `channels` alike."""

    def __init__(self, filters: Sequence[Channel], channels: list[list[ChannelResult]], air_mass: Floats) -> None:
        self.channels = channels
        self.air_mass = air_mass
        self.filters_nm = np.array([one.wavelength_nm for one in filters], dtype=np.float64)
        self.exact_nm = np.array([one.exact_wavelength_nm or one.wavelength_nm for one in filters], dtype=np.float64)
        self.nominal_nm = np.array([nominal_nm(one.wavelength_nm) for one in filters], dtype=np.intp)
        self.is_second = np.array([one.detector is not None for one in channels[0]], dtype=np.bool_)

        self.cells = [channel for reading in channels for channel in reading]
        self.aod = self._table([channel.aod for channel in self.cells])  # with known losses taken out
        self.triplet_range = self._table([channel.triplet_range for channel in self.cells])
        self.loss = np.zeros(len(filters))
        self.loss_uncertainty = np.zeros(len(filters))
        self.kept: Flags = np.isfinite(self.aod)
        self.drops: list[Finding] = []

        codes = [channel.dropped for channel in self.cells]
        for code in set(codes) - {None}:
            struck = self._table([one == code for one in codes]) > 0
            self._note(struck, str(code), np.nan, np.nan)
            if code not in _STILL_SHOWS_CLOUD:
                self.triplet_range[struck] = np.nan

    def _table(self, values: Sequence[float | None]) -> Floats:
        return np.array(values, dtype=np.float64).reshape(len(self.channels), len(self.filters_nm))

    @property
    def depths(self) -> Floats:
        """The kept depths. Where both detectors read a wavelength, silicon's counts."""
        return np.where(self.kept & ~self.is_second, self.aod, np.nan)

    def spectrum_of(self, row: int) -> spectrum.Spectrum:
        used = self.kept[row] & ~self.is_second
        return sorted(dict(zip(self.filters_nm[used].tolist(), self.aod[row, used].tolist(), strict=True)).items())

    def aod_at(self, wavelength_nm: float) -> Floats:
        """As a channel measured it, or else from the channels around it."""
        found = np.fmax.reduce(self.depths[:, self.filters_nm == wavelength_nm], axis=1, initial=np.nan)
        rows = np.flatnonzero(np.isnan(found) & self.kept.any(axis=1)).tolist()
        found[rows] = np.array([spectrum.aod_at(self.spectrum_of(row), wavelength_nm) for row in rows], np.float64)
        return np.asarray(found)

    def take_out(self, correction: Correction) -> None:
        """A loss k of light makes a depth too high by k / m."""
        for known in correction.channels:
            own = (self.nominal_nm == known.wavelength_nm) & (self.is_second == (known.detector is not None))
            self.loss[own], self.loss_uncertainty[own] = known.loss, known.uncertainty
            if known.withheld:
                self.drop(own, known.withheld)
                self.triplet_range[:, own] = np.nan  # a frozen channel would vouch for any sky
            if known.loss:
                self.drop(own & np.isnan(self.air_mass)[:, None], "no_air_mass")
                self.aod[:, own] -= np.nan_to_num(known.loss / self.air_mass)[:, None]

    def drop(self, cells: Flags, code: str, value: Floats | float = np.nan, limit: Floats | float = np.nan) -> None:
        """Withholds those of the cells that are still kept. Each argument broadcasts to (reading, channel)."""
        struck = cells & self.kept
        if struck.any():
            for place in np.flatnonzero(struck).tolist():
                self.cells[place].dropped = code
            self._note(struck, code, value, limit)

    def _note(self, struck: Flags, code: str, value: Floats | float, limit: Floats | float) -> None:
        """One reason for each reading, with the figures of the channel that is furthest past its limit."""
        self.kept = self.kept & ~struck
        values, limits = np.broadcast_to(value, struck.shape), np.broadcast_to(limit, struck.shape)
        worst = np.where(struck, np.nan_to_num(values / limits), -np.inf).argmax(axis=1)
        cell = np.arange(len(struck)), worst
        has_one_to_name = np.isfinite(values[cell]) | (struck.sum(axis=1) == 1)
        named_nm = np.where(has_one_to_name, self.filters_nm[worst], np.nan)
        noted = np.logical_or.reduce([np.zeros(len(struck), dtype=np.bool_), *self.struck_by(code)])
        self.drops.append(Finding(code, struck.any(axis=1) & ~noted, values[cell], limits[cell], False, 6, named_nm))

    def struck_by(self, code: str) -> list[Flags]:
        return [drop.failed for drop in self.drops if drop.code == code]
