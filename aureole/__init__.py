"""Quality monitor for networks of Sun and sky photometers."""
