"""AERONET's tables of sky scans and optical depth, versions 2 and 3."""
