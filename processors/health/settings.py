"""Limits and evidence for faults."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class HealthSettings(Section, frozen=True):
    silent_after_days: Annotated[
        int, Meta(ge=1, description="Days on which others report while an instrument does not.")
    ] = 3
    direct_sun_silent_after_days: Annotated[
        int, Meta(ge=1, description="The same where only direct-Sun readings arrive, which cloud can stop.")
    ] = 21
