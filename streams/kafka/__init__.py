"""Topics, sending, workers and replay."""
