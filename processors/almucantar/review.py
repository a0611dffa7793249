"""What a day's almucantars say about each other."""

from collections.abc import Sequence

from processors.almucantar.obstructions import allow_for_obstructions
from processors.almucantar.published import tomsk_series
from processors.almucantar.result import AlmucantarResult
from processors.almucantar.series import compare_channels
from processors.results import Result
from processors.rules import Rules


def review_almucantars(day: Sequence[Result], rules: Rules) -> list[Result]:
    """One instrument's results of all kinds in order of time, with its almucantars revised.

    A result that nothing changes comes back as the same object. The published profiles stay literal.
    """
    limits, revised = rules.almucantar, list(day)
    by_place = {place: result for place, result in enumerate(day) if isinstance(result, AlmucantarResult)}
    scans = list(by_place.values())
    if limits.profile == "tomsk" and limits.tomsk.series:
        scans = tomsk_series.review_series(scans, limits.tomsk)
    elif limits.profile == "default" and (len(scans) > 1 or limits.obstructions):
        if limits.default.use_series:
            scans = compare_channels(scans, limits)
        scans = allow_for_obstructions(scans, limits)
    for place, scan in zip(by_place, scans, strict=True):
        revised[place] = scan
    return revised
