"""Figures of single measurements and of drift, for PNG and SVG files."""
