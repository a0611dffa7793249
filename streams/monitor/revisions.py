"""Which of a day's results go to the results topic once it is evaluated."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import msgspec
from msgspec.structs import replace

from processors.correction import ChannelCorrection, Correction
from processors.identity import Identity, identity
from processors.results import Result
from streams.copies import Measurement
from streams.store.answers import Answers
from streams.store.days import DayRow, read_correction
from streams.store.records import Notice, withdrawal

# A correction is news once it has moved by this part of its uncertainty, and by half of AERONET's 0.01.
_GOOD_PART = 0.5
_LEAST_CHANGE = 0.005


class _Told(msgspec.Struct):
    time: datetime
    kind: str
    wavelength_nm: float | None
    verdict: str


_read_told = msgspec.json.Decoder(_Told).decode


@dataclass
class Revised:
    """A day's results after its evaluation."""

    instrument: str
    revision: int
    measurements: Sequence[Measurement] = ()
    results: Sequence[Result] = ()
    lines: list[bytes] = field(default_factory=list)  # the results as JSON

    def notices(
        self,
        old_lines: Sequence[bytes],
        answers: Answers,
        old: DayRow | None,
        new: DayRow | None,
        moved: Callable[[], set[Identity]],
    ) -> list[Notice]:
        """Where a correction has moved too little to publish, the `new` row keeps the one that was published.

        A measurement that has `moved` to another day is published with that one, and is not taken back.
        """
        unchanged = set(old_lines).intersection(self.lines)
        former = {identity(_read_told(line)): line for line in old_lines if line not in unchanged}
        has_moved_slightly = False
        if old and new and new.correction != old.published_correction:
            if not _is_news(read_correction(old.published_correction), read_correction(new.correction)):
                new.published_correction = old.published_correction
                has_moved_slightly = new.correction != old.correction
            elif old.correction != old.published_correction:  # the topic lacks the slight changes before this
                unchanged = set()
        notices, answers = [], dict(answers)
        for measurement, result, line in zip(self.measurements, self.results, self.lines, strict=True):
            key = identity(measurement.message)
            before = former.pop(key, None)
            if given := answers.pop(key, None):
                is_told = before is None and len(given) == 1 and given[0].line == line
            elif before and has_moved_slightly:
                is_told = _read_told(before).verdict == result.verdict
            else:
                is_told = line in unchanged
            if not is_told:
                notices.append(Notice("result", self.instrument, self.revision, line))
        gone = {key: one.line for key, given in answers.items() for one in given if one.line} | former
        taken_back = sorted(gone.keys() - moved()) if gone else []
        return notices + [withdrawal("result", self.instrument, gone[key], self.revision) for key in taken_back]


def _is_news(published: Correction, now: Correction) -> bool:
    if replace(published, channels=()) != replace(now, channels=()):
        return True
    before, after = ({(one.wavelength_nm, one.detector): one for one in own.channels} for own in (published, now))
    return any(
        _has_moved(before.get(key, ChannelCorrection(*key)), after.get(key, ChannelCorrection(*key)))
        for key in before.keys() | after.keys()
    )


def _has_moved(before: ChannelCorrection, after: ChannelCorrection) -> bool:
    if before.withheld != after.withheld:
        return True
    changes = [after.loss - before.loss, after.uncertainty - before.uncertainty]
    for name in ("sun_counts", "aureole_radiance_per_count", "sky_radiance_per_count"):
        old, new = getattr(before, name), getattr(after, name)
        changes.append(math.log(new / old) if old and new else math.inf if old or new else 0.0)
    limit = max(_GOOD_PART * after.uncertainty, _LEAST_CHANGE)
    has_new_coefficient = before.temperature_coefficient_per_k != after.temperature_coefficient_per_k
    return has_new_coefficient or max(map(abs, changes)) >= limit
