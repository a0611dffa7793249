"""What an instrument says of itself: its status and its dark counts."""
