"""A small network with a faulty robot, and names that try to be markup."""

from datetime import date
from functools import cache

from msgspec.structs import replace

from processors.messages import Site
from streams.simulator.network import Station, simulate

HOSTILE = '=1+1 <img src=x onerror="window.broken=1"> "quoted"\n{{ 7*7 }} & </script>'
ROBOT = Station("R-7", Site("Outback", -24.0, 134.0, 550.0), "robot", 3, None)
SOUND = Station("A/1 & <b>?#", Site(HOSTILE, 14.0, 2.0, 250.0), "healthy", 0, None)


@cache
def small_network():
    return tuple(simulate([SOUND, ROBOT], date(2025, 4, 1), 10, seed=1))


def newcomer():
    return replace(small_network()[-1], instrument="NEW-1")
