"""Crosses and matrices from a plain table with one reading a row."""
