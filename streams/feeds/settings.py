"""Settings of the live feeds."""

from typing import Annotated, Literal

from msgspec import Meta

from processors.section import Section

Product = Literal["ALM00", "PPL00", "AOD10", "AOD15", "AOD20"]


class FeedSettings(Section, frozen=True):
    watch_interval_s: Annotated[
        float, Meta(gt=0, le=3600, description="How often `--watch` looks for new and grown files.")
    ] = 1.0
