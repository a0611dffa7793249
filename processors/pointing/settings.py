"""Limits for crosses and matrices."""

from processors.section import Section


class PointingSettings(Section, frozen=True):
    pass
