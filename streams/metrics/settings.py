"""Bounds on the metrics, and what the alerts add to the limits of the diagnosis."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class MetricsSettings(Section, frozen=True):
    max_instruments: Annotated[
        int, Meta(ge=1, description="Instruments that get series of their own. The rest are only counted.")
    ] = 2000


class AlertSettings(Section, frozen=True):
    page_url: Annotated[
        str,
        Meta(
            pattern=r"^https?://[^\s{}\"'`$\\]+$",
            description="The built-in page as operators reach it. Alerts and dashboards link to it.",
        ),
    ] = "http://127.0.0.1:8080"
    recent_days: Annotated[
        int, Meta(ge=1, le=3650, description="A fault starts to page only if the last measurement is this recent.")
    ] = 7
    wait_min: Annotated[int, Meta(ge=1, le=1440, description="How long a condition must hold before it pages.")] = 15
    creep_notice_days: Annotated[
        int, Meta(ge=1, le=3650, description="A creep pages once it is this close to its limit.")
    ] = 14
    worse_factor: Annotated[
        float,
        Meta(
            gt=1, le=100, description="An acknowledged, accepted or muted fault comes back at this many times its size."
        ),
    ] = 1.5
    max_lag: Annotated[int, Meta(ge=1, description="Waiting messages above which a growing lag pages.")] = 10_000
    max_dead_letter_share: Annotated[
        float, Meta(ge=0, le=1, description="Share of an hour's messages that may be refused.")
    ] = 0.01
