"""The reasons of direct-Sun readings and calibrations."""

from processors.reasons import ReasonCode

REASONS = (
    ReasonCode("triplet_unsteady", "the triplet varies as under cloud", "weather", "rejects"),
    ReasonCode("aod_jump", "the optical depth jumps above that of a nearby reading", "weather", "rejects"),
    ReasonCode("aod_rough", "the optical depth breaks the day's smooth course", "weather", "rejects"),
    ReasonCode("aod_outlier", "the optical depth lies far from the day's mean", "weather", "rejects"),
    ReasonCode("angstrom_outlier", "the Ångström exponent lies far from the day's mean", "weather", "rejects"),
    ReasonCode("too_few_survivors", "too few of the day's readings survive the screening", "weather", "rejects"),
    ReasonCode("air_mass_too_large", "the Sun is too low for a direct reading", "weather", "rejects"),
    ReasonCode(
        "sun_below_horizon",
        "the Sun was below the horizon: check the clock and the coordinates",
        "instrument",
        "rejects",
    ),
    ReasonCode("angstrom_out_of_range", "no aerosol has such an Ångström exponent", "instrument", "rejects"),
    ReasonCode("negative_aod", "the optical depth is negative: check the calibration", "instrument", "masks"),
    ReasonCode("impossible_aod", "no photometer sees the Sun through such an optical depth", "instrument", "masks"),
    ReasonCode("weak_signal", "too little sunlight reaches the detector", "weather", "masks"),
    ReasonCode("no_calibration", "the settings hold no calibration constant for these counts", "instrument", "masks"),
    ReasonCode(
        "no_channels",
        "the reading holds neither optical depth nor counts in an aerosol channel",
        "instrument",
        "rejects",
    ),
    ReasonCode("no_air_mass", "the air mass is unknown", "instrument", "notes"),
    ReasonCode(
        "no_elevation", "the site has no elevation, so the pressure is that of sea level", "instrument", "notes"
    ),
    ReasonCode("no_triplet", "the reading holds no triplet in the channels tested", "instrument", "notes"),
    ReasonCode("no_spectrum", "too few channels hold an optical depth", "instrument", "notes"),
    ReasonCode("aod_within_uncertainty", "the optical depth is too small to give an exponent", "instrument", "notes"),
    ReasonCode("too_few_sun_readings", "the day holds too few other readings", "instrument", "notes"),
    ReasonCode("sun_clouded", "a direct-Sun reading just beside it saw cloud", "weather", "rejects"),
    ReasonCode("no_counts", "the readings hold no raw counts", "instrument", "notes"),
    ReasonCode(
        "too_few_langley_readings", "too few cloudless readings lie in the range of air mass", "instrument", "notes"
    ),
    ReasonCode("air_mass_span_too_short", "the range of air mass is too short", "instrument", "notes"),
    ReasonCode(
        "langley_scatter",
        "the readings scatter about the line, as under changing aerosol or thin cloud",
        "instrument",
        "notes",
    ),
    ReasonCode("aerosol_drift", "the aerosol drifted", "instrument", "notes"),
    ReasonCode("half_days_disagree", "morning and afternoon disagree, so the aerosol drifted", "instrument", "notes"),
    ReasonCode(
        "too_few_pairs", "too few cloudless readings coincide with the reference's, at one site", "instrument", "notes"
    ),
    ReasonCode("transfer_scatter", "the two instruments do not keep a steady ratio", "instrument", "notes"),
)
