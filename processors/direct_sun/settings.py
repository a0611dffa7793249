"""Limits for direct-Sun readings."""

from typing import Annotated, Literal

from msgspec import Meta

from processors.section import Section


class DirectSunSettings(Section, frozen=True):
    profile: Annotated[Literal["default", "smirnov"], Meta(description="The cloud screening.")] = "default"
