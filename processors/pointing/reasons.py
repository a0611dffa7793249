"""The reasons of crosses and matrices."""

from processors.reasons import ReasonCode

REASONS = (
    ReasonCode(
        "branches_disagree",
        "opposite branches disagree, so the centre of this cross is in doubt",
        "instrument",
        "notes",
        "°",
        "gap in this one cross",
    ),
    ReasonCode(
        "unsteady_signal",
        "the signal departs from the shape of a steady source, as under cloud",
        "weather",
        "rejects",
        "%",
        "departure, over the peak",
    ),
    ReasonCode(
        "flat_signal", "the signal is flat: the source was not seen", "weather", "rejects", "", "peak over noise"
    ),
    ReasonCode(
        "unresolved_source",
        "too few readings see the source: a spike, or steps that are too coarse",
        "instrument",
        "rejects",
        "",
        "readings",
    ),
    ReasonCode(
        "saturated_signal", "the top of the signal is clipped: the detector is saturated", "instrument", "rejects"
    ),
    ReasonCode("source_off_edge", "the source lies at or beyond the edge of the scan", "instrument", "rejects"),
    ReasonCode(
        "sweep_too_narrow",
        "the Sun is too high for the azimuth sweep to leave it",
        "weather",
        "rejects",
        "°",
        "half the sweep",
    ),
    ReasonCode("truncated_scan", "the scan is cut short", "instrument", "rejects"),
    ReasonCode("holes_in_scan", "readings are missing", "instrument", "rejects", "%", "readings missing"),
    ReasonCode("scan_too_long", "the readings' times lie too far apart", "instrument", "rejects", "s", "duration"),
    ReasonCode(
        "sun_not_up",
        "the Sun was below the horizon at that time and place: likely a clock or coordinate error",
        "instrument",
        "rejects",
        "°",
        "Sun's zenith angle",
    ),
    ReasonCode(
        "field_not_round",
        "the field's two widths differ: a blocked collimator, or a clock or coordinate error",
        "instrument",
        "rejects",
        "%",
        "difference of the widths",
    ),
    ReasonCode(
        "vicarious_mismatch",
        "the field of view differs from the one that the Sun and sky calibrations imply",
        "instrument",
        "notes",
        "%",
        "difference of the fields",
    ),
)
