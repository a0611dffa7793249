"""Results, radiances and faults as tables, for files and for pandas and xarray."""
