"""What the retrieval assumes."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class RetrievalSettings(Section, frozen=True):
    enabled: Annotated[bool, Meta(description="Retrieve from each delivered almucantar.")] = False
