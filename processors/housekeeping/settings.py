"""The limits on one status or dark reading."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class HousekeepingSettings(Section, frozen=True):
    min_battery_v: Annotated[
        float, Meta(ge=0, le=100, description="The internal battery is low under this. Sound ones read 5.3 to 5.9 V.")
    ] = 5.0
    max_battery_v: Annotated[
        float, Meta(ge=0, le=100, description="It is overcharged above this. Raise both limits for an 8 V battery.")
    ] = 6.5
    min_head_temperature_c: Annotated[
        float, Meta(ge=-100, le=200, description="Colder than this, the sensor is in doubt. Its scale ends at −40 °C.")
    ] = -39.0
    max_head_temperature_c: Annotated[
        float, Meta(ge=-100, le=200, description="Hotter than this, the head or its sensor is at fault.")
    ] = 60.0
    max_dark_counts: Annotated[
        float, Meta(gt=0, description="The largest sound dark reading. Sound instruments reach 30 counts.")
    ] = 100.0
    max_robot_error_steps: Annotated[
        int, Meta(ge=0, description="The largest harmless error of a motor. Sound robots report one step of 0.05°.")
    ] = 4
