"""Limits for principal planes."""

from processors.section import Section


class PrincipalPlaneSettings(Section, frozen=True):
    pass
