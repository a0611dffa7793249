"""Prometheus rules and their runbooks, built from the settings."""
