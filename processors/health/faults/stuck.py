"""`stuck`: direct-Sun readings or sky scans hold the same values, though the Sun and the air have moved on."""

from collections.abc import Sequence

from msgspec import Struct, field

from processors.health.fault import Context, Detector, Fault, Quantity, Sign
from processors.health.model import Episode
from processors.health.series import moment
from processors.observations import ScanLevel, SunValues
from processors.results import Result

_DAYS = 2
_DARK_DAYS = 4  # thick cloud can give zero counts too, though hardly in every channel for days on end
_MISLEADING_READINGS = 5
_STUCK_SCANS = 6  # of one kind and channel, which come a few times a day
_MOST_SEQUENCES = 24


class Repeats(Struct, omit_defaults=True):
    """How long a sequence of measurements has held its present values."""

    values: tuple[float, ...] = ()
    is_dark: bool = False
    began_s: int = 0
    count: int = 0  # in a row with these values
    days: int = 0  # on which they came
    is_new_day: bool = False
    changes: int = 0  # measurements in a row that differed from the one before

    def add(self, values: tuple[float, ...], is_dark: bool, at_s: int, most_changes: int) -> None:
        """Dark counts repeat by themselves, so of dark measurements only zeros count."""
        can_be_stuck = not (is_dark and any(values))
        if values == self.values and can_be_stuck:
            self.count += 1
            self.days += self.is_new_day
            self.changes = 0
        else:
            self.changes = min(self.changes + 1, most_changes)
            self.values, self.is_dark, self.began_s = values, is_dark, at_s
            self.count, self.days = 1, 1
        self.is_new_day = False

    def is_stuck(self, least_count: int) -> bool:
        return self.count >= least_count and self.days >= (_DARK_DAYS if self.is_dark else _DAYS)

    def in_words(self) -> str:
        return f"on {self.days} days, hold {'the same values' if any(self.values) else 'only zeros'}"


class StuckDetector(Detector):
    sun: Repeats = field(default_factory=Repeats)
    scans: dict[str, Repeats] = {}  # by kind and channel

    def begin_day(self, context: Context) -> None:
        for repeats in (self.sun, *self.scans.values()):
            repeats.is_new_day = True

    def observe(self, observation: SunValues | ScanLevel, context: Context) -> None:
        most_changes = context.rules.health.recovery_readings
        if isinstance(observation, SunValues):
            self.sun.add(observation.values, observation.is_dark, observation.at_s, most_changes)
        elif observation.sequence in self.scans or len(self.scans) < _MOST_SEQUENCES:
            level = max(observation.mean_reading, 0.0)  # zero counts less the dark counts are negative
            repeats = self.scans.setdefault(observation.sequence, Repeats())
            repeats.add((level,), level == 0, observation.at_s, most_changes)

    def signs(self, context: Context) -> Sequence[Sign]:
        """One episode holds both the Sun's readings and the scans, as one head or one program gives them."""
        found = []
        if self.sun.is_stuck(context.rules.health.direct_sun.stuck_readings):
            sentence = f"The last {self.sun.count} direct-Sun readings, {self.sun.in_words()} in every channel."
            found.append(("readings", self.sun, sentence))
        if stuck := [name for name, repeats in self.scans.items() if repeats.is_stuck(_STUCK_SCANS)]:
            name = max(stuck, key=lambda name: self.scans[name].count)
            longest = self.scans[name]
            found.append(("scans", longest, f"The last {longest.count} scans ({name}), {longest.in_words()}."))
        if not found:
            return []
        first = min((repeats for _, repeats, _ in found), key=lambda repeats: repeats.began_s)
        evidence = {name: float(repeats.count) for name, repeats, _ in found} | {"days": float(first.days)}
        summary = " ".join(sentence for _, _, sentence in found)
        return [Sign(evidence, summary, moment(first.began_s), size=float(first.count))]

    def has_recovered(self, episode: Episode, context: Context) -> bool:
        least_changes = context.rules.health.recovery_readings
        sun_moves = self.sun.changes >= least_changes
        scans_move = any(repeats.changes >= least_changes for repeats in self.scans.values())
        sun_is_back = sun_moves or "readings" not in episode.evidence
        scans_are_back = scans_move or "scans" not in episode.evidence
        return sun_is_back and scans_are_back and not self.signs(context)

    def is_evaluated(self, context: Context) -> bool:
        has_changed = any(repeats.changes > 1 for repeats in (self.sun, *self.scans.values()))
        return has_changed or self.sun.count >= context.rules.health.direct_sun.stuck_readings

    def misleads(self, context: Context) -> bool:
        sun_is_stuck = any("readings" in episode.evidence for episode in context.episodes)
        return sun_is_stuck or self.sun.count >= _MISLEADING_READINGS

    def watch(self, context: Context) -> str | None:
        if self.sun.is_dark or self.sun.count < context.rules.health.direct_sun.stuck_readings:
            return None
        return f"The last {self.sun.count} direct-Sun readings hold the same values in every channel."


def _spares(episode: Episode, result: Result) -> bool:
    return ("readings" if result.kind == "direct_sun" else "scans") not in episode.evidence


FAULT = Fault(
    name="stuck",
    title="Values are stuck",
    subject="Changing values",
    headline="its values no longer change",
    urgency=5,
    condition=lambda rules: (
        f"{rules.health.direct_sun.stuck_readings} direct-Sun readings in a row, on {_DAYS} days or more, hold the "
        f"same values in every channel, or {_STUCK_SCANS} sky scans of one kind and channel do. "
        f"Counts that are all zero must last for {_DARK_DAYS} days."
    ),
    how_to_check="Open the last days' readings: every channel is a level line. Compare them with the instrument's own "
    "files, which tells a fault of the head from one of the program that forwards its data.",
    remedies=(
        "Restart the program that downloads or converts the data.",
        "Reseat the head's cable at both ends, and reset the control box.",
        "If the values stay, have the head's electronics repaired.",
    ),
    size_unit="readings",
    quantities=(Quantity("repeated_share", "Share of direct-Sun readings that repeat the one before", "%"),),
    explains=("channel", "light_loss"),
    shown_by=("direct_sun", "almucantar", "principal_plane"),
    touches=("direct_sun", "almucantar", "principal_plane"),
    spares=_spares,
    observes=(SunValues, ScanLevel),
    detector=StuckDetector,
)
