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
    "langley_constant": Quantity("Langley constant at 870 nm, in counts", ""),
    "aod_500": Quantity("Aerosol optical depth at 500 nm", ""),
    "angstrom_exponent": Quantity("Ångström exponent", ""),
    "ssa_440": Quantity("Single-scattering albedo at 440 nm", ""),
    "asymmetry_440": Quantity("Asymmetry parameter at 440 nm", ""),
}


def limits(rules: Rules) -> dict[str, tuple[float | None, float | None]]:
    """The lowest and highest healthy value of each quantity that has a limit."""
    health = rules.health
    error_deg, gap_deg = health.max_pointing_error_deg, health.max_branch_gap_deg
    return {
        "vertical_error_deg": (-error_deg, error_deg),
        "horizontal_error_deg": (-error_deg, error_deg),
        "total_error_deg": (None, error_deg),
        "vertical_branch_gap_deg": (None, gap_deg),
        "horizontal_branch_gap_deg": (None, gap_deg),
        "parallelism_deg": (None, health.max_parallelism_deg),
        "field_of_view_deg": (health.min_field_of_view_deg, health.max_field_of_view_deg),
        "gain_ratio": _around_one(health.max_gain_difference),
        "unexplained_rejection_rate": (None, health.max_unexplained_rejection_rate),
        "calibration_ratio": _around_one(health.max_calibration_difference),
    }


def _around_one(difference: float) -> tuple[float, float]:
    return round(1 - difference, 9), round(1 + difference, 9)
