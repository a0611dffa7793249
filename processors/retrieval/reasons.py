"""Each code of this folder in plain words."""

WORDS: dict[str, str] = {
    "scan_rejected": "the scan was rejected",
    "no_optical_depth": "no optical depth in the message or from direct-Sun readings around the scan",
    "too_little_aerosol": "too little aerosol for a retrieval",
    "too_much_aerosol": "too much aerosol for a retrieval",
    "sun_too_high_to_retrieve": "the Sun is too high for a retrieval",
    "sun_too_low_to_retrieve": "the Sun is too low for a retrieval",
    "too_few_angles_to_retrieve": "too few scattering angles for a retrieval",
    "not_an_aerosol_channel": "gases, not aerosol, rule this wavelength",
    "not_converged": "no aerosol was found that gives this sky",
    "albedo_above_one": "single-scattering albedo above 1: likely a calibration error",
    "cloud_near_retrieval": "the nearest direct-Sun reading was cloudy",
}
