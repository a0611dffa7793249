"""Limits for the calibration history, and for the faults that direct-Sun readings show."""

from typing import Annotated

from msgspec import Meta

from processors.section import Section


class SunFaultSettings(Section, frozen=True):
    watch_channel_loss: Annotated[
        float,
        Meta(gt=0, lt=1, description="From this share, one channel's loss of light is taken out, and is to watch."),
    ] = 0.02
    max_channel_loss: Annotated[
        float,
        Meta(gt=0, lt=1, description="`channel`: one channel's light is off by this share. Assured data reach 2.2%."),
    ] = 0.03
    watch_light_loss: Annotated[
        float, Meta(gt=0, lt=1, description="From this share, a loss in all channels is taken out, and is to watch.")
    ] = 0.02
    max_light_loss: Annotated[
        float, Meta(gt=0, lt=1, description="`light_loss`: all channels have lost this share of their light.")
    ] = 0.025
    calibration_uncertainty: Annotated[
        float, Meta(gt=0, lt=1, description="How far a sound channel's constant is off, as a standard deviation.")
    ] = 0.007
    max_loss_uncertainty: Annotated[
        float,
        Meta(gt=0, description="Values are withheld where a loss, or a constant from the sky, is less sure than this."),
    ] = 0.06
    significance: Annotated[
        float, Meta(gt=0, description="A fault's loss must also be this many standard errors from none.")
    ] = 3.0
    days: Annotated[int, Meta(ge=2, le=7, description="Clear days that must show a fault.")] = 3
    stuck_readings: Annotated[
        int, Meta(ge=3, description="`stuck`: this many equal readings in a row, on two days or more.")
    ] = 10
