"""Grafana dashboards, alert rules, plots and the built-in page. Private: import from `aureole`."""
