"""Each code of this folder in plain words."""

WORDS: dict[str, str] = {
    "triplet_unsteady": "the triplet varies as under cloud",
    "aod_jump": "the optical depth jumps above that of a nearby reading",
    "aod_rough": "the optical depth breaks the day's smooth course",
    "aod_outlier": "the optical depth lies far from the day's mean",
    "angstrom_outlier": "the Ångström exponent lies far from the day's mean",
    "too_few_survivors": "too few of the day's readings survive the screening",
    "air_mass_too_large": "the Sun is too low for a direct reading",
    "sun_below_horizon": "the Sun was below the horizon: check the clock and the coordinates",
    "angstrom_out_of_range": "no aerosol has such an Ångström exponent",
    "negative_aod": "the optical depth is negative: check the calibration",
    "impossible_aod": "no photometer sees the Sun through such an optical depth",
    "weak_signal": "too little sunlight reaches the detector",
    "no_calibration": "the settings hold no calibration constant for these counts",
    "no_channels": "the reading holds neither optical depth nor counts in an aerosol channel",
    "no_air_mass": "the air mass is unknown",
    "no_elevation": "the site has no elevation, so the pressure is that of sea level",
    "no_triplet": "the reading holds no triplet in the channels tested",
    "no_spectrum": "too few channels hold an optical depth",
    "aod_within_uncertainty": "the optical depth is too small to give an exponent",
    "too_few_sun_readings": "the day holds too few other readings",
    "sun_clouded": "a direct-Sun reading just beside it saw cloud",
    "no_counts": "the readings hold no raw counts",
    "too_few_langley_readings": "too few cloudless readings lie in the range of air mass",
    "air_mass_span_too_short": "the range of air mass is too short",
    "langley_scatter": "the readings scatter about the line, as under changing aerosol or thin cloud",
    "aerosol_drift": "the aerosol drifted",
    "half_days_disagree": "morning and afternoon disagree, so the aerosol drifted",
    "too_few_pairs": "too few cloudless readings coincide with the reference's, at one site",
    "transfer_scatter": "the two instruments do not keep a steady ratio",
}

# Codes that cloud or the time of day explains. The rest point at the instrument or its data.
WEATHER: frozenset[str] = frozenset(
    {
        "triplet_unsteady",
        "aod_jump",
        "aod_rough",
        "aod_outlier",
        "angstrom_outlier",
        "too_few_survivors",
        "air_mass_too_large",
        "weak_signal",
        "sun_clouded",
    }
)
