"""Tables as xarray's Datasets."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

_OF_THE_SERIES = ("instrument", "site", "latitude", "longitude", "elevation_m")
_RENAMED = {"time": "scan_time", "wavelength_nm": "exact_wavelength_nm"}
_ABSENT = {"O": "", "M": np.datetime64("NaT")}  # by NumPy's kind of type; numbers get NaN


def loaded(write_netcdf: Callable[[Path], object]) -> xr.Dataset:
    """What the netCDF file holds, with its flags as words or as true and false."""
    with TemporaryDirectory() as folder:
        write_netcdf(path := Path(folder, "table.nc"))
        dataset = xr.load_dataset(path, engine="netcdf4").drop_encoding()
    for name, variable in list(dataset.data_vars.items()):
        if words := variable.attrs.pop("flag_meanings", "").split():
            del variable.attrs["flag_values"]
            if words != ["false", "true"]:
                codes = variable.fillna(len(words)).values.astype(int)
                dataset[name] = variable.copy(data=np.array([*words, ""], dtype=object)[codes])
            elif variable.notnull().all():
                dataset[name] = variable.astype(bool)
    return dataset


def by_series(scans: xr.Dataset) -> xr.Dataset:
    """The dimension `scan` as `time`, the start of each series, and `wavelength_nm`, the nominal channel."""
    series = pd.MultiIndex.from_arrays([scans["series"].values, scans["instrument"].values])
    all_series = series.unique().sort_values()
    rows = all_series.get_indexer(series)
    channels_nm, columns = np.unique(scans["channel_nm"].values, return_inverse=True)
    _, first_scans = np.unique(rows, return_index=True)

    coordinates = {name: ("time", scans[name].values[first_scans], scans[name].attrs) for name in _OF_THE_SERIES}
    coordinates["time"] = ("time", scans["series"].values[first_scans], scans["series"].attrs)
    coordinates["wavelength_nm"] = ("wavelength_nm", channels_nm, scans["channel_nm"].attrs)
    angle = scans["radiance"].dims[1]
    cube = xr.Dataset(coords={**coordinates, angle: scans[angle].variable}, attrs=scans.attrs)
    for name, variable in scans.variables.items():
        if name in (*_OF_THE_SERIES, "series", "channel_nm", angle):
            continue
        values = variable.values.astype(float) if variable.dtype == bool else variable.values
        shape = (len(all_series), len(channels_nm), *values.shape[1:])
        filled = np.full(shape, _ABSENT.get(values.dtype.kind, np.nan), dtype=values.dtype)
        filled[rows, columns] = values
        cube[_RENAMED.get(str(name), name)] = (("time", "wavelength_nm", *variable.dims[1:]), filled, variable.attrs)
    return cube
