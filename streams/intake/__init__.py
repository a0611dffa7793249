"""What every message passes through, in `check` and in the monitor alike."""
