"""The database: the monitor's only state."""
