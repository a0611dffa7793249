"""The logbook: what people did to an instrument, and what they decided about its faults."""
