"""The reasons of almucantars and principal planes, in the order in which every profile applies its share of them."""

from processors.reasons import ReasonCode

_ZENITH = ("°", "Sun's zenith angle")
_READINGS = ("", "readings")
_CHANNELS = ("", "channels")

REASONS = (
    # What the scan needs before any sky can be judged.
    ReasonCode("sun_too_high", "the Sun is too high for this scan", "weather", "rejects", *_ZENITH),
    ReasonCode("sun_too_low", "the Sun is too near the horizon, or below it", "weather", "rejects", *_ZENITH),
    ReasonCode("too_few_readings", "too few usable readings", "instrument", "rejects", *_READINGS),
    ReasonCode(
        "gains_not_joined", "no angle was read at both gains, so the counts cannot be joined", "instrument", "rejects"
    ),
    ReasonCode(
        "no_inner_readings", "the readings nearest the Sun are absent", "instrument", "rejects", "°", "first azimuth"
    ),
    ReasonCode("one_sided", "too few angles were read on both sides of the Sun", "instrument", "rejects"),
    # Single readings.
    ReasonCode("missing_reading", "a reading is missing or not finite", "instrument", "masks", *_READINGS),
    ReasonCode("non_positive_reading", "a reading is zero or negative", "instrument", "masks", *_READINGS),
    ReasonCode("saturated_reading", "a reading is saturated", "instrument", "masks", *_READINGS),
    ReasonCode("faint_reading", "a reading has too few counts to be of use", "weather", "masks", *_READINGS),
    ReasonCode("unsteady_reading", "repeated readings of one angle disagree", "weather", "masks", *_READINGS),
    ReasonCode("below_horizon", "aimed too near the horizon, or below it", "site", "masks", *_READINGS),
    ReasonCode("known_obstruction", "aimed at a known obstruction", "site", "masks", *_READINGS),
    ReasonCode("dark_patch", "darker than the sky around it: cloud or an obstruction", "weather", "masks", *_READINGS),
    ReasonCode("bright_patch", "brighter than the sky around it: cloud or a glint", "weather", "masks", *_READINGS),
    # Shape and symmetry.
    ReasonCode(
        "not_monotonic", "radiance does not fall to one minimum and then rise", "weather", "rejects", "%", "wrong step"
    ),
    ReasonCode(
        "misplaced_minimum",
        "the darkest sky lies outside the expected angles",
        "weather",
        "rejects",
        "°",
        "scattering angle of the darkest sky",
    ),
    ReasonCode("not_convex", "the slope does not ease from step to step", "weather", "rejects"),
    ReasonCode(
        "asymmetry", "the two sides disagree", "weather", "masks", "", "readings, or a published rule's measure"
    ),
    ReasonCode("rough_sky", "off the smooth curve of the sky", "weather", "masks", *_READINGS),
    ReasonCode(
        "unconfirmed_reading", "neither a mirror reading nor the curve confirms it", "weather", "masks", *_READINGS
    ),
    # The whole scan.
    ReasonCode(
        "flare",
        "direct sunlight flares into the readings nearest the Sun",
        "instrument",
        "rejects",
        "%",
        "departure from the power law",
    ),
    ReasonCode(
        "gain_mismatch", "the aureole and sky gains disagree", "instrument", "rejects", "%", "difference of the gains"
    ),
    ReasonCode(
        "broken_sky", "too few angles can be confirmed: broken cloud", "weather", "rejects", "%", "angles confirmed"
    ),
    ReasonCode("halo", "the 22° halo of cirrus", "weather", "rejects", "%", "excess on the ring"),
    ReasonCode(
        "passing_cloud",
        "a step in the readings: cloud passed the Sun during the scan",
        "weather",
        "rejects",
        "%",
        "height of the step",
    ),
    ReasonCode(
        "uneven_aureole",
        "the aureole is too uneven to show the pointing",
        "weather",
        "rejects",
        "%",
        "asymmetry that pointing does not explain",
    ),
    ReasonCode(
        "doubtful_offset",
        "the aureole is lopsided, but too flat or too skewed for that to be the pointing",
        "weather",
        "rejects",
        "°",
        "apparent pointing error",
    ),
    ReasonCode(
        "pointing_too_far_off",
        "the pointing error is too large to correct",
        "instrument",
        "rejects",
        "°",
        "pointing error",
    ),
    ReasonCode(
        "uneven_sky", "the sky stays rough after masking", "weather", "rejects", "", "roughness over its tolerance"
    ),
    ReasonCode(
        "too_few_angles",
        "too few sound angles are left in a range of scattering angle",
        "weather",
        "rejects",
        "",
        "angles",
    ),
    # The series.
    ReasonCode("series_incomplete", "a channel of the series is absent", "instrument", "rejects", *_CHANNELS),
    ReasonCode("series_failed", "another channel of the series was rejected", "weather", "rejects", *_CHANNELS),
    ReasonCode("series_clouded", "the other channels of the series saw cloud", "weather", "rejects", *_CHANNELS),
    ReasonCode(
        "confirmed_by_series",
        "doubtful alone, but the other channels of the series confirm it",
        "weather",
        "notes",
        *_CHANNELS,
    ),
    # Notes, and why a check could not run.
    ReasonCode(
        "beside_obstruction",
        "left out, since the only reading was aimed at or near a known obstruction",
        "site",
        "notes",
        "",
        "radiances",
    ),
    ReasonCode(
        "clock_or_coordinates",
        "the stated zenith angle does not fit the time and place: check clock and coordinates",
        "instrument",
        "notes",
        "°",
        "difference in zenith angle",
    ),
    ReasonCode("no_stated_zenith", "the scan states no zenith angle to check the clock by", "instrument", "notes"),
    ReasonCode(
        "no_sky_calibration", "the scan is in counts, and its channel has no sky calibration", "instrument", "notes"
    ),
    ReasonCode(
        "no_scan_temperature", "the scan has no head temperature for its channel's coefficient", "instrument", "notes"
    ),
    ReasonCode("no_steady_overlap", "no angle was read steadily at both gains", "instrument", "notes"),
    ReasonCode("no_even_aureole", "the aureole is uneven, flat or unread", "weather", "notes"),
    ReasonCode("no_readings_near_22_deg", "nothing was read on the 22° ring", "instrument", "notes"),
)

# What can reject a scan. A published profile rejects for some reasons that the default only masks for.
STEPS = tuple(reason.code for reason in REASONS if reason.effect != "notes")
# Why a reading is masked. Arrays hold the index of the code, so 0 is a sound reading.
MASKS = ("", *(reason.code for reason in REASONS if reason.effect == "masks"))
MASK = {code: index for index, code in enumerate(MASKS)}
