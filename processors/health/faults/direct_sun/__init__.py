"""The faults that direct-Sun readings show: `channel`, `light_loss` and `stuck`."""
