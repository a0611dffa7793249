"""Which results and episodes to read. Ranges of time include their start and exclude their end."""

from collections.abc import Sequence
from datetime import date, datetime

from msgspec import Struct

from processors.health.model import Episode
from processors.results import Result
from streams.store.tally import measures


class Selection(Struct, frozen=True, kw_only=True):
    """What is left empty selects all."""

    instruments: Sequence[str] = ()
    site: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    # The rest is for results only.
    kind: str | None = None
    wavelength_nm: float | None = None  # exactly as the result states it; 0 for a kind that has none
    verdict: str | None = None
    measuring: bool = False  # leaves out housekeeping
    # These take a database.
    first_day: date | None = None  # solar days, both included
    last_day: date | None = None
    conflicting: bool = False  # only those of which differing copies came

    def selects(self, result: Result) -> bool:
        return (
            self.selects_kind(result.kind, result.verdict)
            and self._selects_place(result.instrument, result.site)
            and (self.since is None or result.time >= self.since)
            and (self.until is None or result.time < self.until)
            and self.wavelength_nm in (None, result.wavelength_nm or 0.0)
        )

    def selects_kind(self, kind: str, verdict: str) -> bool:
        return self.kind in (None, kind) and self.verdict in (None, verdict) and (not self.measuring or measures(kind))

    def selects_episode(self, episode: Episode) -> bool:
        """Whether it lasted at some time in the range, counted from its onset."""
        return (
            self._selects_place(episode.instrument, episode.site)
            and (self.since is None or episode.cleared_at is None or episode.cleared_at >= self.since)
            and (self.until is None or (episode.began_at or episode.raised_at) < self.until)
        )

    def _selects_place(self, instrument: str, site: str) -> bool:
        return (not self.instruments or instrument in self.instruments) and self.site in (None, site)


EVERYTHING = Selection()
