"""Which measurements an episode touches."""

from collections.abc import Iterable

from processors.channels import matching_channel
from processors.health.fault_list import declared_fault
from processors.health.model import Episode
from processors.results import Result


def touches(episode: Episode, result: Result, wavelength_nm: float | None = None) -> bool:
    """Whether the fault may have spoiled this measurement, or this channel of it, from its onset until it ended."""
    fault = declared_fault(episode.fault)
    if result.instrument != episode.instrument or result.kind not in fault.touches:
        return False
    has_begun = result.time >= (episode.began_at or episode.raised_at)
    has_ended = episode.cleared_at is not None and result.time >= episode.cleared_at
    # An instrument that was taken down ends its episodes with its last measurement, which they still touch.
    if episode.ended_by in ("removal", "replacement") and result.time == episode.cleared_at:
        has_ended = False
    if has_ended or not has_begun or not _shares_a_channel(episode, wavelength_nm or result.wavelength_nm):
        return False
    return not (fault.spares and fault.spares(episode, result))


def touching(episodes: Iterable[Episode], result: Result, wavelength_nm: float | None = None) -> list[Episode]:
    """Those of the episodes that touch this measurement, or this channel of it."""
    return [episode for episode in episodes if touches(episode, result, wavelength_nm)]


def _shares_a_channel(episode: Episode, wavelength_nm: float | None) -> bool:
    if wavelength_nm is None or not episode.wavelengths_nm:
        return True
    return matching_channel(wavelength_nm, episode.wavelengths_nm) is not None
