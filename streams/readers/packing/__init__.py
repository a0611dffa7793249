"""Compressed files and archives, recognised by their first bytes."""
