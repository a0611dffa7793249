"""The reasons of almucantars and principal planes."""

from processors.reasons import ReasonCode

REASONS = (
    ReasonCode("sun_too_high", "the Sun is too high for this scan", "weather", "rejects"),
    ReasonCode("sun_too_low", "the Sun is too near the horizon, or below it", "weather", "rejects"),
    ReasonCode("broken_sky", "too few angles can be confirmed: broken cloud", "weather", "rejects"),
    ReasonCode("halo", "the 22° halo of cirrus", "weather", "rejects"),
    ReasonCode("passing_cloud", "a step in the readings: cloud passed the Sun during the scan", "weather", "rejects"),
    ReasonCode("uneven_sky", "the sky stays rough after masking", "weather", "rejects"),
    ReasonCode("uneven_aureole", "the aureole is too uneven to show the pointing", "weather", "rejects"),
    ReasonCode("too_few_angles", "too few sound angles are left in a range of scattering angle", "weather", "rejects"),
    ReasonCode("unsteady_reading", "repeated readings of one angle disagree", "weather", "masks"),
    ReasonCode("bright_patch", "brighter than the sky around it: cloud or a glint", "weather", "masks"),
    ReasonCode("dark_patch", "darker than the sky around it: cloud or an obstruction", "weather", "masks"),
    ReasonCode("asymmetry", "the two sides disagree", "weather", "masks"),
    ReasonCode("rough_sky", "off the smooth curve of the sky", "weather", "masks"),
    ReasonCode("unconfirmed_reading", "neither a mirror reading nor the curve confirms it", "weather", "masks"),
    ReasonCode("below_horizon", "aimed too near the horizon, or below it", "weather", "masks"),
    ReasonCode("not_monotonic", "radiance does not fall to one minimum and then rise", "weather", "rejects"),
    ReasonCode("misplaced_minimum", "the darkest sky lies outside the expected angles", "weather", "rejects"),
    ReasonCode("not_convex", "the slope does not ease from step to step", "weather", "rejects"),
    ReasonCode("series_failed", "another channel of the series was rejected", "weather", "rejects"),
    ReasonCode(
        "clock_or_coordinates",
        "the stated zenith angle does not fit the time and place: check clock and coordinates",
        "instrument",
        "notes",
    ),
    ReasonCode("gain_mismatch", "the aureole and sky gains disagree", "instrument", "rejects"),
    ReasonCode("pointing_too_far_off", "the pointing error is too large to correct", "instrument", "rejects"),
    ReasonCode("too_few_readings", "too few usable readings", "instrument", "rejects"),
    ReasonCode("one_sided", "too few angles were read on both sides of the Sun", "instrument", "rejects"),
    ReasonCode("missing_reading", "a reading is missing or not finite", "instrument", "masks"),
    ReasonCode("non_positive_reading", "a reading is zero or negative", "instrument", "masks"),
    ReasonCode("saturated_reading", "a reading is saturated", "instrument", "masks"),
    ReasonCode("flare", "direct sunlight flares into the readings nearest the Sun", "instrument", "masks"),
    ReasonCode("series_incomplete", "a channel of the series is absent", "instrument", "rejects"),
    ReasonCode("no_steady_overlap", "no angle was read steadily at both gains", "instrument", "notes"),
    ReasonCode("no_even_aureole", "the aureole is uneven, flat or unread", "instrument", "notes"),
    ReasonCode("no_readings_near_22_deg", "nothing was read on the 22° ring", "instrument", "notes"),
    ReasonCode("no_inner_readings", "the readings nearest the Sun are absent", "instrument", "rejects"),
)

# What can reject an almucantar, in the order in which every profile applies its share of them.
STEPS = (
    *("sun_too_high", "sun_too_low", "too_few_readings", "no_inner_readings", "one_sided"),
    *("missing_reading", "non_positive_reading", "saturated_reading"),
    *("not_monotonic", "misplaced_minimum", "not_convex", "asymmetry", "flare", "gain_mismatch"),
    *("broken_sky", "halo", "passing_cloud", "uneven_aureole", "pointing_too_far_off", "uneven_sky", "too_few_angles"),
    *("series_incomplete", "series_failed"),
)
