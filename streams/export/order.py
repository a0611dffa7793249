"""The columns that a release has, which keep their places. Newer ones follow them."""

_SCAN = "instrument site time wavelength_nm simulated verdict rules_version solar_zenith_deg radiance_units"

RELEASED_COLUMNS = {
    "results": """
        kind instrument site time wavelength_nm simulated verdict reasons reasons_json not_evaluated profile
        rules_version settings solar_zenith_deg solar_azimuth_deg azimuth_offset_deg horizontal_error_deg
        sky_to_aureole_ratio aureole_exponent flux_asymmetry masked_azimuth_deg masked dark_azimuth_deg
        direct_sun_nearest_s direct_sun_cloudy direct_sun_aod retrieval_converged retrieval_ssa
        retrieval_ssa_uncertainty retrieval_asymmetry retrieval_method retrieval_iterations retrieval_residual
        retrieval_aod retrieval_aod_source retrieval_assumed retrieval_reasons retrieval_reasons_json
        retrieval_not_evaluated vertical_error_deg total_error_deg field_of_view_deg solid_angle_sr
        vicarious_field_of_view_deg vertical_branch_gap_deg horizontal_branch_gap_deg unclouded_pair_direction
        unclouded_pair_error_deg unclouded_pair_branch_gap_deg source provisional cloudy air_mass aod_500
        angstrom_exponent forward_scattering_aerosol forward_scattering_aperture
        forward_scattering_field_of_view_deg forward_scattering_field_of_view_from
    """,
    "radiances": f"{_SCAN} azimuth_deg scattering_angle_deg radiance uncertainty phase_function",
    "planes": f"{_SCAN} offset_deg scattering_angle_deg radiance uncertainty",
    "channels": """
        instrument site time simulated verdict rules_version air_mass wavelength_nm aod aod_corrected triplet_range
        dropped signal molecular_optical_depth constant
    """,
    "faults": """
        instrument site fault raised_at cleared_at evidence summary remedy simulated ended_by compass_from_deg
        compass_to_deg below_elevation_deg
    """,
}
