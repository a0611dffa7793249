"""The report of a week or a month, as one HTML file."""
