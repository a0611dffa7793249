"""The base of every group of settings."""

from msgspec import Struct


class Section(Struct, frozen=True, cache_hash=True, forbid_unknown_fields=True):
    """One table of the settings file. Each field's `Meta` gives its bounds, meaning and source."""
