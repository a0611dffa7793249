"""Channels that fail outright, day after day: dead, missing, negative, frozen or off the spectrum."""

from msgspec import Struct

from processors.health.faults.direct_sun.observations import ChannelState, ChannelStates, Condition

_WORDS: dict[Condition, str] = {
    "dead": "has seen no light while the others saw the Sun",
    "missing": "has given no value while the others did",
    "negative": "has given a negative optical depth",
    "off_spectrum": "has lain off the spectrum of the others",
    "frozen": "has given one and the same value while the others changed",
    "differs": "has differed from the instrument beside it and from its own other channels",
}
_MOST_CHANNELS = 16


class Failure(Struct, array_like=True, gc=False):
    condition: Condition
    value: float | None
    began_s: int
    days: int = 1

    def in_words(self, wavelength_nm: int) -> str:
        return f"The {wavelength_nm} nm channel {_WORDS[self.condition]}, on the last {self.days} clear days."


class Failures(Struct, omit_defaults=True):
    known_nm: list[int] = []  # the channels that have given values
    by_nm: dict[int, Failure] = {}
    is_screened: bool = False

    def note_day(self, states: ChannelStates) -> None:
        """A day on which a channel's condition is unclear neither lengthens its failure nor ends it."""
        self.is_screened = states.is_screened
        self.known_nm = sorted({*self.known_nm, *states.by_nm})[:_MOST_CHANNELS]
        for wavelength_nm in self.known_nm:
            state = states.by_nm.get(wavelength_nm, ChannelState("missing"))
            if state.condition != "unclear":
                self.note(wavelength_nm, state, states.began_s)

    def note(self, wavelength_nm: int, state: ChannelState, began_s: int) -> None:
        failure = self.by_nm.get(wavelength_nm)
        if state.condition == "sound":
            self.by_nm.pop(wavelength_nm, None)
        elif failure is None or (state.condition == "frozen" and state.value != failure.value):
            self.by_nm[wavelength_nm] = Failure(state.condition, state.value, began_s)
        else:
            self.by_nm[wavelength_nm] = Failure(state.condition, state.value, failure.began_s, failure.days + 1)
