"""Screening and correction of principal planes."""
