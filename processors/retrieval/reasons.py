"""The reasons of the retrieval. None changes a scan's verdict."""

from processors.reasons import ReasonCode

REASONS = (
    ReasonCode("scan_rejected", "the scan was rejected", "weather", "notes"),
    ReasonCode(
        "no_optical_depth",
        "no optical depth in the message or from direct-Sun readings around the scan",
        "weather",
        "notes",
    ),
    ReasonCode("too_little_aerosol", "too little aerosol for a retrieval", "weather", "notes"),
    ReasonCode("too_much_aerosol", "too much aerosol for a retrieval", "weather", "notes"),
    ReasonCode("sun_too_high_to_retrieve", "the Sun is too high for a retrieval", "weather", "notes"),
    ReasonCode("sun_too_low_to_retrieve", "the Sun is too low for a retrieval", "weather", "notes"),
    ReasonCode("too_few_angles_to_retrieve", "too few scattering angles for a retrieval", "weather", "notes"),
    ReasonCode("not_an_aerosol_channel", "gases, not aerosol, rule this wavelength", "instrument", "notes"),
    ReasonCode("not_converged", "no aerosol was found that gives this sky", "weather", "notes", "%", "residual"),
    ReasonCode(
        "albedo_above_one",
        "single-scattering albedo above 1: likely a calibration error",
        "instrument",
        "notes",
        measure="single-scattering albedo",
    ),
    ReasonCode(
        "faulty_channel",
        "this channel has lost sunlight, which its depth allows for; its sky may be dimmed too",
        "instrument",
        "notes",
        "%",
        "light lost",
    ),
    ReasonCode("cloud_near_retrieval", "the nearest direct-Sun reading was cloudy", "weather", "notes"),
)
