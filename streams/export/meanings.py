"""Units and descriptions of the columns, in the terms of the CF conventions."""

from processors.kinds import REASONS
from streams.export.columns import Column

RADIANCE_UNITS = "uW cm-2 sr-1 nm-1"

_UNITS_BY_ENDING = {
    "deg": "degree",
    "nm": "nm",
    "um": "um",
    "s": "s",
    "sr": "sr",
    "hpa": "hPa",
    "m": "m",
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
    "aod_corrected": "aerosol optical depth with forward scattering removed",
    "aod_500": "aerosol optical depth at 500 nm as measured",
    "retrieval_ssa": "aerosol single-scattering albedo",
    "retrieval_asymmetry": "aerosol asymmetry parameter",
    "field_of_view_deg": "field of view, full angle",
}


def attributes(column: Column) -> dict[str, str]:
    stem, _, ending = column.name.rpartition("_")
    has_unit = bool(stem) and ending in _UNITS_BY_ENDING
    found = {"long_name": _LONG_NAMES.get(column.name, (stem if has_unit else column.name).replace("_", " "))}
    if column.name in _STANDARD_NAMES:
        found["standard_name"] = _STANDARD_NAMES[column.name]
    if column.type in ("number", "integer"):
        found["units"] = _UNITS_BY_ENDING[ending] if has_unit else _UNITS.get(column.name, "1")
    if column.flags:
        found["flag_meanings"] = " ".join(column.flags)
    if column.name == "reasons":
        found["comment"] = "\n".join(f"{code}: {one.words}" for code, one in sorted(REASONS.items()))
    return found
