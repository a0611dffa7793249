"""Units and descriptions of the columns, in the terms of the CF conventions."""

from collections.abc import Sequence

import pyarrow as pa

from processors.kinds import REASONS

NUMBER, INTEGER, BOOLEAN, TEXT, TIME = pa.float64(), pa.int64(), pa.bool_(), pa.string(), pa.timestamp("us", tz="UTC")
RADIANCE_UNITS = "uW cm-2 sr-1 nm-1"

_UNITS_BY_ENDING = {
    "deg": "degree",
    "nm": "nm",
    "um": "um",
    "s": "s",
    "sr": "sr",
    "hpa": "hPa",
    "m": "m",
    "cm": "cm",
    "v": "V",
    "c": "degC",
    "percent": "%",
}
_UNITS = {
    "radiance": RADIANCE_UNITS,
    "uncertainty": RADIANCE_UNITS,
    "signal": "count",
    "constant": "count",
    "counts": "count",
    "counts_uncertainty": "count",
    "latitude": "degrees_north",
    "longitude": "degrees_east",
    "solar_irradiance": "uW cm-2 nm-1",
}
_AEROSOL_DEPTH = "atmosphere_optical_thickness_due_to_ambient_aerosol_particles"
_STANDARD_NAMES = {
    "time": "time",
    "latitude": "latitude",
    "longitude": "longitude",
    "elevation_m": "surface_altitude",
    "wavelength_nm": "radiation_wavelength",
    "solar_zenith_deg": "solar_zenith_angle",
    "solar_azimuth_deg": "solar_azimuth_angle",
    "scattering_angle_deg": "scattering_angle",
    "radiance": "downwelling_radiance_per_unit_wavelength_in_air",
    "aod": _AEROSOL_DEPTH,
    "aod_corrected": _AEROSOL_DEPTH,
    "angstrom_exponent": "angstrom_exponent_of_ambient_aerosol_in_air",
    "aod_uncertainty": f"{_AEROSOL_DEPTH} standard_error",
    "precipitable_water_cm": "lwe_thickness_of_atmosphere_mass_content_of_water_vapor",
    "retrieval_ssa": "single_scattering_albedo_in_air_due_to_ambient_aerosol_particles",
}
_LONG_NAMES = {
    "time": "time of the measurement (UTC)",
    "verdict": "verdict: clear is sound, partial has masked readings, rejected delivers nothing",
    "reasons": "codes of the findings, the weightiest first",
    "reasons_json": "findings with the value found and the limit",
    "not_evaluated": "checks that could not run, as check:code",
    "settings": "settings that differ from the defaults",
    "azimuth_deg": "azimuth from the Sun",
    "offset_deg": "angle from the Sun toward the zenith",
    "radiance": "sky radiance, corrected for pointing",
    "uncertainty": "standard uncertainty of the radiance, calibration excluded",
    "counts": "sky signal at the sky gain, corrected for pointing, where no calibration gives the radiance",
    "normalised_radiance": "pi times the radiance over the solar irradiance above the atmosphere",
    "basis": "what the value rests on: both sides of the Sun, one side, or extrapolation",
    "series": "time of the first scan in the series of channels (UTC)",
    "channel_nm": "nominal wavelength",
    "faults": "faults of the instrument that touch this measurement",
    "phase_function": "aerosol phase function",
    "aod": "aerosol optical depth as measured",
    "aod_corrected": "aerosol optical depth with every known error taken out",
    "aod_uncertainty": "standard uncertainty of the corrected aerosol optical depth",
    "aod_500": "aerosol optical depth at 500 nm",
    "angstrom_exponent": "Angstrom exponent from 440 to 870 nm",
    "provisional": "whether later measurements may still change the verdict",
    "calibration_basis": "what the calibration rests on",
    "calibration": "the laboratory's calibrations that were used",
    "loss": "minus the logarithm of the share of light that the channel kept",
    "retrieval_ssa": "aerosol single-scattering albedo",
    "retrieval_asymmetry": "aerosol asymmetry parameter",
    "field_of_view_deg": "field of view, full angle",
}


def described(name: str, data_type: pa.DataType, flags: Sequence[str] = (), **own: str) -> pa.Field:
    """A column with its attributes, which every format takes from here. `flags` are all the words that it can hold."""
    stem, _, ending = name.rpartition("_")
    has_unit = bool(stem) and ending in _UNITS_BY_ENDING
    found = {"long_name": _LONG_NAMES.get(name, (stem if has_unit else name).replace("_", " "))}
    if name in _STANDARD_NAMES:
        found["standard_name"] = _STANDARD_NAMES[name]
    if data_type in (NUMBER, INTEGER):
        found["units"] = _UNITS_BY_ENDING[ending] if has_unit else _UNITS.get(name, "1")
    if flags:
        found["flag_meanings"] = " ".join(flags)
    if name == "reasons":
        found["comment"] = "\n".join(f"{code}: {one.words}" for code, one in sorted(REASONS.items()))
    return pa.field(name, data_type, metadata=found | own)


def attributes(described: pa.Field | pa.Schema) -> dict[str, str]:
    return {name.decode(): text.decode() for name, text in described.metadata.items()}
