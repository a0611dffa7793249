"""The faults that an instrument's own status and dark records show."""
