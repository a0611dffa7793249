"""Drift and faults of a deployment, from its results in measurement time."""
