"""Each code of this folder in plain words."""

WORDS: dict[str, str] = {
    "branches_disagree": "opposite branches disagree, as with play in the robot",
    "unsteady_signal": "the signal departs from the shape of a steady source, as under cloud",
    "flat_signal": "the signal is flat: the source was not seen",
    "unresolved_source": "too few readings see the source: a spike, or steps that are too coarse",
    "saturated_signal": "the top of the signal is clipped: the detector is saturated",
    "source_off_edge": "the source lies at or beyond the edge of the scan",
    "sweep_too_narrow": "the Sun is too high for the azimuth sweep to leave it",
    "truncated_scan": "the scan is cut short",
    "holes_in_scan": "readings are missing",
    "scan_too_long": "the readings' times lie too far apart",
    "sun_not_up": "the Sun was below the horizon at that time and place: likely a clock or coordinate error",
    "field_not_round": "the field's two widths differ: a blocked collimator, or a clock or coordinate error",
    "vicarious_mismatch": "the field of view differs from the one that the Sun and sky calibrations imply",
}

# Codes that cloud or the time of day explains. The rest point at the instrument or its data.
WEATHER: frozenset[str] = frozenset({"unsteady_signal", "flat_signal", "sweep_too_narrow"})
