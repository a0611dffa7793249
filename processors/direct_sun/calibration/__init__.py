"""Calibration constants, by Langley plots and by transfer from a reference instrument."""
