"""What results tell the diagnosis. Kinds emit these and faults consume them, so neither knows the other."""

from datetime import datetime

from msgspec import Struct


class Observation(Struct, frozen=True, gc=False):
    time: datetime  # of the last measurement that it rests on
