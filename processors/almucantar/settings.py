"""Limits for almucantars."""

from typing import Annotated, Literal

from msgspec import Meta

from processors.section import Section


class AlmucantarSettings(Section, frozen=True):
    profile: Annotated[
        Literal["default", "smoothness", "aureole", "tomsk", "aeronet"],
        Meta(description="The rules to apply."),
    ] = "default"
