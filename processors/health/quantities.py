"""The quantities that a deployment is watched by. Metrics, plots and panels follow this list."""

from typing import NamedTuple

from processors.rules import Rules


class Quantity(NamedTuple):
    title: str
    unit: str


QUANTITIES = {
    "vertical_error_deg": Quantity("Vertical pointing error", "°"),
    "horizontal_error_deg": Quantity("Horizontal pointing error", "°"),
    "total_error_deg": Quantity("Total pointing error", "°"),
    "vertical_branch_gap_deg": Quantity("Vertical branch gap", "°"),
    "horizontal_branch_gap_deg": Quantity("Horizontal branch gap", "°"),
    "parallelism_deg": Quantity("Visible against infrared pointing", "°"),
    "field_of_view_deg": Quantity("Field of view", "°"),
    "gain_ratio": Quantity("Sky over aureole gain", ""),
    "rejection_rate": Quantity("Share of measurements rejected", ""),
    "unexplained_rejection_rate": Quantity("Share rejected for reasons other than weather", ""),
    "calibration_ratio": Quantity("Langley constant over the one in use", ""),
    "aod_500": Quantity("Aerosol optical depth at 500 nm", ""),
    "angstrom_exponent": Quantity("Ångström exponent", ""),
    "ssa_440": Quantity("Single-scattering albedo at 440 nm", ""),
    "asymmetry_440": Quantity("Asymmetry parameter at 440 nm", ""),
}


def limits(rules: Rules) -> dict[str, tuple[float | None, float | None]]:
    """The lowest and highest healthy value of each quantity that has a limit."""
    return {"vertical_error_deg": (-0.1, 0.1), "horizontal_error_deg": (-0.1, 0.1)}  # PLACEHOLDER
