"""Screening and correction of almucantars."""
