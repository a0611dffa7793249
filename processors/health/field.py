"""`field_of_view`: the field has left its usual value, or the range of sound instruments."""

from statistics import median

from processors.health.model import Episode
from processors.health.series import Series, settled, steady_excess
from processors.health.settings import HealthSettings
from processors.health.state import Collimator, HealthState, Sign

_USUAL_DAYS = 30
_LEAST_USUAL_DAYS = 3
_LEAST_RUN = 3  # a cross far off centre gives a poor field of view
_CALM = 0.6  # of the limit: the change at which the fault clears


def _usual_deg(state: HealthState, collimator: Collimator, settings: HealthSettings) -> float | None:
    days = state.usual_fields[collimator].values if collimator in state.usual_fields else []
    # The older half, so that a slow change does not carry the usual value along.
    learned = median(days[: max(len(days) // 2, _LEAST_USUAL_DAYS)]) if len(days) >= _LEAST_USUAL_DAYS else None
    return settings.usual_field_of_view_deg or learned


def _bounds_deg(usual_deg: float | None, change: float, settings: HealthSettings) -> tuple[float, float]:
    """Around the usual value. One that was learned, not set, must also keep to the range of sound instruments."""
    low_deg, high_deg = settings.min_field_of_view_deg, settings.max_field_of_view_deg
    if usual_deg and settings.usual_field_of_view_deg:
        return usual_deg * (1 - change), usual_deg * (1 + change)
    if usual_deg and low_deg < usual_deg < high_deg:
        return max(usual_deg * (1 - change), low_deg), min(usual_deg * (1 + change), high_deg)
    return low_deg, high_deg


def _departures(
    state: HealthState, collimator: Collimator, change: float, settings: HealthSettings
) -> tuple[list[float], float, float]:
    """The recent fields less the middle of the allowed range, that middle, and half the range."""
    low_deg, high_deg = _bounds_deg(_usual_deg(state, collimator, settings), change, settings)
    middle_deg = (low_deg + high_deg) / 2
    values = state.evidence.fields[collimator].values
    return [value - middle_deg for value in values], middle_deg, (high_deg - low_deg) / 2


def sign(state: HealthState, settings: HealthSettings) -> Sign | None:
    for collimator in sorted(state.evidence.fields, reverse=True):
        departures, middle_deg, half_deg = _departures(state, collimator, settings.max_field_of_view_change, settings)
        if run := steady_excess(departures, half_deg, settings.field_of_view_margin * middle_deg, _LEAST_RUN):
            now_deg, low_deg, high_deg = middle_deg + median(run), middle_deg - half_deg, middle_deg + half_deg
            usual_deg = _usual_deg(state, collimator, settings)
            evidence = {
                "infrared_field_of_view_deg" if collimator == "infrared" else "field_of_view_deg": round(now_deg, 4),
                **({"usual_deg": round(usual_deg, 4)} if usual_deg else {}),
                "low_limit_deg": round(low_deg, 4),
                "high_limit_deg": round(high_deg, 4),
                "crosses": float(len(run)),
            }
            return Sign(
                evidence,
                f"The {collimator} channels' field of view is {now_deg:.3f}° in the last {len(run)} crosses or "
                f"matrices; it should lie between {low_deg:.3f}° and {high_deg:.3f}°.",
            )
    return None


def recovered(state: HealthState, episode: Episode, settings: HealthSettings) -> bool:
    collimator: Collimator = "visible" if "field_of_view_deg" in episode.evidence else "infrared"
    if collimator not in state.evidence.fields:
        return False
    departures, _, half_deg = _departures(state, collimator, _CALM * settings.max_field_of_view_change, settings)
    return settled(departures, half_deg, settings.recovery_readings) and sign(state, settings) is None


def is_sound(state: HealthState, settings: HealthSettings) -> bool:
    """A change cannot be told before the usual value is known."""
    verdicts = []
    for collimator in state.evidence.fields:
        departures, _, half_deg = _departures(state, collimator, settings.max_field_of_view_change, settings)
        if len(departures) >= settings.recovery_readings and _usual_deg(state, collimator, settings):
            verdicts.append(abs(median(departures[-settings.recovery_readings :])) <= half_deg)
    return bool(verdicts) and all(verdicts)


def on_change(state: HealthState, opened: bool, settings: HealthSettings) -> None:
    if not opened:
        for series in state.evidence.fields.values():
            series.keep_last(settings.recovery_readings)


def learn_usual(state: HealthState, since_s: int) -> None:
    """At the end of a day. The usual value stands still while the fault is open."""
    if any(episode.fault == "field_of_view" for episode in state.open_episodes):
        return
    for collimator, series in state.evidence.fields.items():
        if series.at_s >= since_s:
            usual = state.usual_fields.setdefault(collimator, Series())
            usual.add(series.at_s, round(median(series.values[-3:]), 3), _USUAL_DAYS)
