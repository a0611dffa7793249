"""The evidence for faults of housekeeping. The limits on one record are in `processors.housekeeping.settings`."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class HousekeepingFaultSettings(Section, frozen=True):
    troubled_days: Annotated[
        int, Meta(ge=1, le=7, description="A trouble that recurs on this many of the last 7 days with data is a fault.")
    ] = 2
    max_temperature_jump_c: Annotated[
        float, Meta(gt=0, description="`head_temperature`: a change within 20 minutes. Sound heads stay under 2 °C.")
    ] = 12.0
    max_robot_reports_a_day: Annotated[
        int, Meta(ge=0, description="`robot_errors`: reports of any size in a day. Sound robots send up to 5.")
    ] = 15
    wet_days: Annotated[
        int, Meta(ge=2, le=14, description="`wet_sensor`: whole days in a row for which it keeps the head parked.")
    ] = 5
    least_sun_counts: Annotated[
        float, Meta(gt=0, description="`sun_not_found`: under this in every channel, a triplet has not seen the Sun.")
    ] = 100.0
