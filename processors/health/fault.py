"""How a fault is declared. Each is one module in `faults/` and one line in `fault_list.py`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple, Self

from msgspec import Struct

from processors.health.model import Episode, Event
from processors.observations import Observation
from processors.rules import Rules

Bounds = tuple[float | None, float | None]


def around_one(difference: float) -> Bounds:
    """The bounds of a ratio that should be 1."""
    return round(1 - difference, 9), round(1 + difference, 9)


class Quantity(NamedTuple):
    """A figure with one level a day. Its drift, metric, chart and dashboard panel follow from this."""

    name: str  # carries the unit
    title: str
    unit: str = ""
    limits: Callable[[Rules], Bounds] | None = None  # the lowest and the highest healthy value
    chart: str = ""  # the title of the chart that it shares with others; without one it has its own
    label: str = ""  # its name in that chart's legend
    noisy: bool = False  # the weather moves it, so its level takes five days and a creep three weeks


class Sign(NamedTuple):
    """Enough evidence that a fault is present. It raises an episode, or brings an open one up to date."""

    evidence: dict[str, float]  # names carry units
    summary: str
    began_at: datetime | None = None  # an episode keeps the estimate that it was raised with
    size: float | None = None  # in the fault's `size_unit`; the further from 0, the worse
    part: str = ""  # each part has an episode of its own
    wavelengths_nm: Sequence[int] = ()


class Context(Struct, frozen=True, gc=False):
    """What a detector may know beside its own observations. It changes none of it."""

    rules: Rules
    instrument: str
    now: datetime  # in measurement time
    episodes: Sequence[Episode]  # this fault's open ones
    # The whole day's observations by each other instrument at the site. The first call computes them.
    neighbours: Callable[[], Mapping[str, Sequence[Observation]]]


class Detector(Struct, omit_defaults=True):
    """Tells one fault. Its fields are all that it remembers, and no other fault sees them.

    Every field has a default, is bounded in size and survives JSON, so it holds no NaN. On a day that brings it
    observations it gets `begin_day`, then for each one `observe`, `has_recovered` and `signs`, and last `end_day`.
    """

    def observe(self, observation: Any, context: Context) -> None:
        """Take in one observation, of a type that the fault `observes`."""
        raise NotImplementedError

    def signs(self, context: Context) -> Sequence[Sign]:
        """A sign for each part that the evidence now shows to be at fault."""
        raise NotImplementedError

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        """Whether the evidence is enough to clear this open episode."""
        raise NotImplementedError

    def is_evaluated(self, context: Context) -> bool:
        """Whether there is enough evidence to judge by. Without it the part is never called healthy."""
        raise NotImplementedError

    def is_measured(self) -> bool:
        """Whether the instrument sends the data that this needs, where some observations alone are of no use."""
        return True

    def misleads(self, context: Context) -> bool:
        """Whether the fault now spoils the evidence of those that it `explains`. They then get no observations."""
        return bool(context.episodes)

    def watch(self, context: Context) -> str | None:
        """A sentence on what is worth watching, where the evidence falls short of a fault."""
        return None

    def events(self) -> Sequence[Event]:
        """The latest few changes that were no fault."""
        return ()

    def begin_day(self, context: Context) -> None:
        """Prepare for a day's observations."""

    def end_day(self, context: Context) -> Mapping[str, float]:
        """Close the day. Gives the day's level of each quantity that only this detector can work out."""
        return {}

    def on_raised(self, episode: Episode, context: Context) -> None:
        """Drop the evidence that must not clear this new episode."""

    def on_cleared(self, episode: Episode, context: Context) -> None:
        """Drop the evidence that must not raise it again."""

    def after_maintenance(self, context: Context) -> Self:
        """What is still known after a repair. An open episode stays open until new data clear it."""
        return type(self)()

    def after_gap(self, context: Context) -> Self:
        """What is still known after `evidence_days` without observations, or once another fault explains this one."""
        return type(self)()


@dataclass(frozen=True, kw_only=True)
class Fault:
    name: str
    title: str  # "Play in the robot"
    subject: str = ""  # what is checked, in neutral words: "Robot"
    headline: str  # follows the instrument's name in an alert: "the robot has play"
    # By how much of the instrument's data it costs: 0 (silence) is the most urgent, and 100 the least.
    urgency: int
    condition: Callable[[Rules], str]  # when it is raised, in sentences that hold the limits
    how_to_check: str
    remedies: tuple[str, ...]  # from cheap to costly
    size_unit: str = ""  # "%" marks a share, which is stored from 0 to 1
    quantities: tuple[Quantity, ...] = ()  # those that are evidence for it
    # Faults that it would mimic. Its alert inhibits theirs, and they get no observations while it `misleads`.
    explains: tuple[str, ...] = ()
    causes_rejections: bool = False  # so it inhibits the alert on unexplained rejections
    shown_by: tuple[str, ...] = ()  # the kinds of measurement that show it, the best first
    touches: tuple[str, ...] = ()  # the kinds of measurement that it can spoil
    spares: Callable[[Episode, Any], bool] | None = None  # whether a result of those kinds escapes it all the same
    observes: tuple[type[Observation], ...] = ()
    detector: type[Detector] | None = None  # None for silence, which only the whole network can tell

    @property
    def remedy(self) -> str:
        return " ".join(self.remedies)
