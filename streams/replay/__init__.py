"""Reads the input topics into a database, outside the workers' group."""
