"""Limits for the faults that direct-Sun readings show."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class SunFaultSettings(Section, frozen=True):
    max_channel_loss: Annotated[
        float,
        Meta(gt=0, lt=1, description="`channel`: one channel's light is off by this share. Assured data reach 2.2%."),
    ] = 0.027
    max_channel_step: Annotated[
        float, Meta(gt=0, lt=1, description="`channel`: or it has stepped by this share. Assured data reach 2.4%.")
    ] = 0.035
    calibration_uncertainty: Annotated[
        float, Meta(gt=0, lt=1, description="How far a sound channel's constant is off, as a standard deviation.")
    ] = 0.007
    max_light_loss: Annotated[
        float, Meta(gt=0, lt=1, description="`light_loss`: all channels have lost this share of their light.")
    ] = 0.07
    significance: Annotated[
        float, Meta(gt=0, description="A loss must also be this many standard errors from none.")
    ] = 3.0
    days: Annotated[int, Meta(ge=2, le=7, description="Clear days that must show a fault.")] = 3
    stuck_readings: Annotated[
        int, Meta(ge=3, description="`stuck`: this many equal readings in a row, on two days or more.")
    ] = 10
