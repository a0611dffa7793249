"""Results as tables in Arrow, and those as CSV, Parquet, netCDF, AERONET's layout, DataFrames and Datasets."""
