"""Each code of the sky scans, almucantars and principal planes, in plain words."""

_OF_THE_SKY = {
    "sun_too_high": "the Sun is too high for this scan",
    "sun_too_low": "the Sun is too near the horizon, or below it",
    "broken_sky": "too few angles can be confirmed: broken cloud",
    "halo": "the 22° halo of cirrus",
    "passing_cloud": "a step in the readings: cloud passed the Sun during the scan",
    "uneven_sky": "the sky stays rough after masking",
    "uneven_aureole": "the aureole is too uneven to show the pointing",
    "too_few_angles": "too few sound angles are left in a range of scattering angle",
    "unsteady_reading": "repeated readings of one angle disagree",
    "bright_patch": "brighter than the sky around it: cloud or a glint",
    "dark_patch": "darker than the sky around it: cloud or an obstruction",
    "asymmetry": "the two sides disagree",
    "rough_sky": "off the smooth curve of the sky",
    "unconfirmed_reading": "neither a mirror reading nor the curve confirms it",
    "below_horizon": "aimed too near the horizon, or below it",
    "not_monotonic": "radiance does not fall to one minimum and then rise",
    "misplaced_minimum": "the darkest sky lies outside the expected angles",
    "not_convex": "the slope does not ease from step to step",
    "series_failed": "another channel of the series was rejected",
}
WORDS = _OF_THE_SKY | {
    "clock_or_coordinates": "the stated zenith angle does not fit the time and place: check clock and coordinates",
    "gain_mismatch": "the aureole and sky gains disagree",
    "pointing_too_far_off": "the pointing error is too large to correct",
    "too_few_readings": "too few usable readings",
    "one_sided": "too few angles were read on both sides of the Sun",
    "missing_reading": "a reading is missing or not finite",
    "non_positive_reading": "a reading is zero or negative",
    "saturated_reading": "a reading is saturated",
    "flare": "direct sunlight flares into the readings nearest the Sun",
    "series_incomplete": "a channel of the series is absent",
    "no_steady_overlap": "no angle was read steadily at both gains",
    "no_even_aureole": "the aureole is uneven, flat or unread",
    "no_readings_near_22_deg": "nothing was read on the 22° ring",
    "no_inner_readings": "the readings nearest the Sun are absent",
}

# Codes that cloud or the time of day explains. The rest point at the instrument or its data.
WEATHER = frozenset(_OF_THE_SKY)

# What can reject an almucantar, in the order in which every profile applies its share of them.
STEPS = (
    *("sun_too_high", "sun_too_low", "too_few_readings", "no_inner_readings", "one_sided"),
    *("missing_reading", "non_positive_reading", "saturated_reading"),
    *("not_monotonic", "misplaced_minimum", "not_convex", "asymmetry", "flare", "gain_mismatch"),
    *("broken_sky", "halo", "passing_cloud", "uneven_aureole", "pointing_too_far_off", "uneven_sky", "too_few_angles"),
    *("series_incomplete", "series_failed"),
)
