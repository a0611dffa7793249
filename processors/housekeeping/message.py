"""The messages of a status and of a dark reading."""

from typing import Annotated

from msgspec import Meta

from processors.messages import MAX_GROUPS, Message, Name


class Status(Message, kw_only=True, tag="status"):
    battery_v: float | None = None
    head_temperature_c: float | None = None
    humidity_percent: Annotated[float, Meta(ge=0, le=100)] | None = None
    # The Cimel's letter. A capital announces a routine measurement; `codes.py` explains the others.
    code: Name | None = None
    # How far each of the robot's two motors ended from where it should have. Code `b` carries them.
    robot_error_steps: Annotated[list[int], Meta(max_length=2)] | None = None
    # Code `s` carries it.
    filter_wheel_lost_steps: int | None = None


class Dark(Message, kw_only=True, tag="dark"):
    # With the light shut out, one for each detector and gain, in the instrument's order.
    counts: Annotated[list[float | None], Meta(max_length=MAX_GROUPS)]
    head_temperature_c: float | None = None
