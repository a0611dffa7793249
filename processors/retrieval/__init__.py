"""Aerosol properties from a corrected almucantar."""
