"""Settings of the live feeds."""

from typing import Annotated, Literal

from msgspec import Meta

from processors.section import Section

Product = Literal["ALM00", "PPL00", "AOD10", "AOD15", "AOD20"]


class FeedSettings(Section, frozen=True):
    watch_interval_s: Annotated[
        float, Meta(gt=0, le=3600, description="How often `--watch` looks for new and grown files.")
    ] = 1.0
    watch_settle_s: Annotated[
        float,
        Meta(ge=0, le=86_400, description="After this long unchanged, a binary, packed or rewritten file is read."),
    ] = 2.0
    watch_give_up_s: Annotated[
        float, Meta(ge=0, le=1e7, description="After this long, a half-written file or half an almucantar is reported.")
    ] = 600.0
    aeronet_url: Annotated[
        str, Meta(pattern=r"^https?://[^/\s]+\S*$", description="The folder of AERONET's web service.")
    ] = "https://aeronet.gsfc.nasa.gov/cgi-bin"
    aeronet_products: Annotated[
        tuple[Product, ...],
        Meta(min_length=1, description="Raw almucantars, raw principal planes, and one level of optical depth."),
    ] = ("ALM00", "PPL00", "AOD10")
    aeronet_interval_s: Annotated[
        float, Meta(gt=0, le=604_800, description="How often each product of each site is fetched.")
    ] = 3600.0
    aeronet_history_days: Annotated[
        int, Meta(ge=0, le=15_000, description="How far back the first fetch after a start reaches.")
    ] = 28
    aeronet_overlap_days: Annotated[
        int, Meta(ge=1, le=366, description="How far each later fetch reaches behind the last, for late uploads.")
    ] = 3
    aeronet_request_days: Annotated[
        int, Meta(ge=1, le=31, description="A longer range is split into requests of this many days.")
    ] = 7
    aeronet_request_gap_s: Annotated[
        float,
        Meta(gt=0, le=3600, description="The pause between requests; under ten a minute, a limit that is recalled."),
    ] = 7.0
    aeronet_timeout_s: Annotated[float, Meta(gt=0, le=3600, description="The longest wait for one reply.")] = 180.0
    aeronet_longest_back_off_s: Annotated[
        float, Meta(gt=0, le=86_400, description="The pause after a failure doubles up to this.")
    ] = 3600.0
