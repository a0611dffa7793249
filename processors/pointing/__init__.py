"""Pointing error and field of view, from crosses and matrices."""
