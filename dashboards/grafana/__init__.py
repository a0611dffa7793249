"""Grafana dashboards as code, and their publication."""
