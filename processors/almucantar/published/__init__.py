"""The published rules, each applied literally."""
