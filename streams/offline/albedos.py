"""Our retrievals beside AERONET's inversions of the same scans."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from processors import pipeline
from processors.almucantar.message import Almucantar, Atmosphere
from processors.almucantar.result import AlmucantarResult
from processors.channels import nominal_nm
from processors.messages import Message
from processors.sites import same_site
from streams.codec import Batch, Received
from streams.errors import BadInput
from streams.inversions import Inversion
from streams.offline.evaluation import evaluated_days
from streams.settings import Settings

_SAME_SERIES = timedelta(minutes=10)  # an inversion bears one time, and its channels were scanned around it
NO_SCAN = "no_scan"


class Pair(Struct, kw_only=True):
    """One channel of one of AERONET's inversions, and our retrieval from the same scan."""

    site: str | None
    time: datetime  # of the inversion
    wavelength_nm: int
    aeronet_ssa: float
    aeronet_asymmetry: float | None
    aeronet_surface_albedo: float | None
    ssa: float | None = None
    ssa_uncertainty: float | None = None
    asymmetry: float | None = None
    asymmetry_uncertainty: float | None = None
    aod: float | None = None
    codes: list[str] = []  # why there is no retrieval, or what speaks against it


class _Index:
    """The inversions that give an albedo, by channel and time. Several files' properties of one are joined."""

    def __init__(self, inversions: Iterable[Inversion]) -> None:
        joined: dict[tuple[datetime, int, str], Inversion] = {}
        for one in inversions:
            key = one.time, one.channel_nm, one.site.name if one.site else ""
            known = {name: value for name, value in one._asdict().items() if value is not None}
            joined[key] = joined.get(key, one)._replace(**known)
        self.all = [one for _, one in sorted(joined.items()) if one.ssa is not None]
        self._by_channel: dict[int, list[Inversion]] = defaultdict(list)
        for one in self.all:
            self._by_channel[one.channel_nm].append(one)

    def of_scan(self, scan: Message) -> Inversion | None:
        """The nearest in time, at the scan's site and in its channel."""
        own = self._by_channel.get(nominal_nm(scan.wavelength_nm or 0.0), [])
        first = bisect_left(own, scan.time - _SAME_SERIES, key=lambda one: one.time)
        last = bisect_right(own, scan.time + _SAME_SERIES, key=lambda one: one.time)
        here = [one for one in own[first:last] if one.site is None or same_site(one.site, scan.site)]
        return min(here, key=lambda one: abs(one.time - scan.time), default=None)


def compare_albedos(
    batches: Iterable[Batch],
    inversions: Iterable[Inversion],
    settings: Settings,
    complain: Callable[[BadInput], object],
    *,
    their_surface: bool = False,
) -> list[Pair]:
    """A pair for each albedo of AERONET's, in order of time. The other days serve the calibration history."""
    index = _Index(inversions)
    nearest: dict[Inversion, AlmucantarResult] = {}
    if their_surface:
        batches = ([_on_their_surface(item, index) for item in batch] for batch in batches)
    for day in evaluated_days(batches, settings, complain):
        scans = [pair for pair in zip(day.messages, day.results, strict=True) if index.of_scan(pair[0])]
        rules = settings.rules.of(day.instrument)
        for (message, _), result in zip(scans, pipeline.retrieve(scans, rules), strict=True):
            if isinstance(result, AlmucantarResult) and (theirs := index.of_scan(message)):
                rivals = nearest.get(theirs, result), result
                nearest[theirs] = min(rivals, key=lambda scan: abs(scan.time - theirs.time))
    return [_pair(theirs, nearest.get(theirs)) for theirs in index.all]


def _on_their_surface(item: Received | BadInput, index: _Index) -> Received | BadInput:
    if isinstance(item, BadInput) or not isinstance(scan := item.message, Almucantar):
        return item
    theirs = index.of_scan(scan)
    if theirs is None or not 0 <= (theirs.surface_albedo or -1) <= 1:
        return item
    atmosphere = replace(scan.atmosphere or Atmosphere(), surface_albedo=theirs.surface_albedo)
    return replace(item, message=replace(scan, atmosphere=atmosphere))


def _pair(theirs: Inversion, scan: AlmucantarResult | None) -> Pair:
    assert theirs.ssa is not None
    pair = Pair(
        site=theirs.site.name if theirs.site else None,
        time=theirs.time,
        wavelength_nm=theirs.channel_nm,
        aeronet_ssa=theirs.ssa,
        aeronet_asymmetry=theirs.asymmetry,
        aeronet_surface_albedo=theirs.surface_albedo,
    )
    if scan is None or (ours := scan.retrieval) is None:
        return replace(pair, codes=[NO_SCAN])
    why_not = [reason.code for reason in scan.reasons[:1] if scan.verdict == "rejected"]
    return replace(
        pair,
        ssa=ours.ssa,
        ssa_uncertainty=ours.ssa_uncertainty,
        asymmetry=ours.asymmetry,
        asymmetry_uncertainty=ours.asymmetry_uncertainty,
        aod=ours.aod,
        codes=why_not or [*(one.code for one in ours.not_evaluated), *(one.code for one in ours.reasons)],
    )
