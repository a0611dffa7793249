"""Metrics for Prometheus: live at `/metrics`, and history as blocks."""
