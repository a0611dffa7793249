"""The reasons of direct-Sun readings and calibrations. `clock_or_coordinates` is shared with the sky scans."""

from processors.direct_sun import counts
from processors.reasons import ReasonCode

_OF_READINGS = (
    ReasonCode("triplet_unsteady", "the triplet varies as under cloud", "weather", "rejects", "", "range of depth"),
    ReasonCode(
        "sun_hidden",
        "the Sun was hidden in one reading of the triplet",
        "weather",
        "rejects",
        "%",
        "smallest over largest count",
    ),
    ReasonCode("no_sunlight", "no channel saw the Sun", "weather", "rejects", "", "largest count"),
    ReasonCode(
        "aod_jump",
        "the optical depth jumps above that of a nearby reading",
        "weather",
        "rejects",
        " a minute",
        "rise of depth",
    ),
    ReasonCode(
        "even_cloud",
        "a grey depth among cloudy readings, above the least around it: even cloud",
        "weather",
        "rejects",
        "",
        "depth at 500 nm",
    ),
    ReasonCode(
        "aod_rough",
        "the optical depth breaks the day's smooth course",
        "weather",
        "rejects",
        " a day",
        "smoothness index",
    ),
    ReasonCode(
        "aod_outlier", "the optical depth lies far from the day's mean", "weather", "rejects", "", "standard deviations"
    ),
    ReasonCode(
        "angstrom_outlier",
        "the Ångström exponent lies far from the day's mean",
        "weather",
        "rejects",
        "",
        "standard deviations",
    ),
    ReasonCode(
        "too_few_survivors",
        "too few of the day's readings survive the screening",
        "weather",
        "rejects",
        "",
        "readings left",
    ),
    ReasonCode(
        "isolated_reading",
        "no other cloudless reading is near in time",
        "weather",
        "rejects",
        " s",
        "time to the nearest",
    ),
    ReasonCode(
        "cirrus_nearby", "an almucantar near in time shows cirrus", "weather", "rejects", " s", "time to that scan"
    ),
    ReasonCode("eclipse", "the Moon covers part of the Sun", "weather", "rejects", "%", "diameter covered"),
    ReasonCode("air_mass_too_large", "the Sun is too low for a direct reading", "weather", "rejects", "", "air mass"),
    ReasonCode(
        "sun_below_horizon",
        "the Sun was below the horizon: check the clock and the coordinates",
        "instrument",
        "rejects",
        "°",
        "zenith angle",
    ),
    ReasonCode(
        "angstrom_out_of_range",
        "no aerosol has such an Ångström exponent",
        "instrument",
        "rejects",
        "",
        "Ångström exponent",
    ),
    ReasonCode(
        "temperature_out_of_range",
        "the head is too hot or too cold, or its sensor is broken",
        "instrument",
        "rejects",
        " °C",
        "head temperature",
    ),
    ReasonCode("temperature_jump", "the head's temperature jumps", "instrument", "rejects", " K", "jump"),
    ReasonCode(
        "no_channels",
        "the reading holds neither optical depth nor counts in an aerosol channel",
        "instrument",
        "rejects",
    ),
    ReasonCode("all_depths_zero", "every optical depth is exactly zero, which no sky gives", "instrument", "rejects"),
    ReasonCode("unscreened", "no test for cloud could run on this reading", "instrument", "notes"),
)

_OF_CHANNELS = (
    ReasonCode(
        "negative_aod",
        "the optical depth is negative: check the calibration",
        "instrument",
        "masks",
        "",
        "optical depth",
    ),
    ReasonCode("impossible_aod", "no photometer sees the Sun through such an optical depth", "instrument", "masks"),
    ReasonCode(
        "off_spectrum", "a channel lies off the spectrum of the others", "instrument", "masks", "", "distance in depth"
    ),
    ReasonCode(
        "detectors_disagree", "the two detectors disagree at 1020 nm", "instrument", "masks", "", "difference in depth"
    ),
    ReasonCode("channel_faulty", "the channel has a fault that cannot be put right", "instrument", "masks"),
    ReasonCode("weak_signal", "too little sunlight reaches the detector", "weather", "masks"),
    ReasonCode("counts_missing", "a channel's counts are saturated or missing", "instrument", "masks"),
    ReasonCode(
        "no_calibration",
        "these counts wait for a constant, from the register or from enough clear almucantars",
        "site",
        "masks",
    ),
    ReasonCode("no_air_mass", "the air mass is unknown", "site", "masks"),
)

_OF_STEPS_NOT_DONE = (
    ReasonCode("no_triplet", "the reading holds no usable triplet", "instrument", "notes"),
    ReasonCode("no_spectrum", "too few channels hold an optical depth", "instrument", "notes"),
    ReasonCode("aod_within_uncertainty", "the optical depth is too small to give an exponent", "weather", "notes"),
    ReasonCode("too_few_sun_readings", "the day holds too few other readings", "weather", "notes"),
)

_OF_CALIBRATIONS = (
    ReasonCode("no_counts", "the readings hold no raw counts", "instrument", "notes"),
    ReasonCode(
        "too_few_langley_readings",
        "too few cloudless readings lie in the range of air mass",
        "weather",
        "notes",
        "",
        "readings",
    ),
    ReasonCode(
        "air_mass_span_too_short", "the range of air mass is too short", "weather", "notes", "", "range of air mass"
    ),
    ReasonCode(
        "langley_scatter",
        "the readings scatter about the line, as under changing aerosol or thin cloud",
        "weather",
        "notes",
        "%",
        "scatter",
    ),
    ReasonCode("aerosol_drift", "the aerosol drifted", "weather", "notes", "%", "error of the constant"),
    ReasonCode(
        "half_days_disagree",
        "morning and afternoon disagree, so the aerosol drifted",
        "weather",
        "notes",
        "%",
        "difference",
    ),
    ReasonCode(
        "too_few_pairs",
        "too few cloudless readings coincide with the reference's, at one place",
        "weather",
        "notes",
        "",
        "pairs",
    ),
    ReasonCode(
        "transfer_scatter", "the two instruments do not keep a steady ratio", "instrument", "notes", "%", "scatter"
    ),
    ReasonCode(
        "instrument_changed",
        "one of the two instruments changed, as their ratio stepped",
        "instrument",
        "notes",
        "%",
        "step",
    ),
)

REASONS = (*_OF_READINGS, *_OF_CHANNELS, *counts.REASONS, *_OF_STEPS_NOT_DONE, *_OF_CALIBRATIONS)
