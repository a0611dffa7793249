"""Figures for plotly.js, each with the table that says the same."""
