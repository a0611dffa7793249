"""Cloud screening, forward scattering and calibration of direct-Sun readings."""
