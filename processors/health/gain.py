"""`gain_mismatch`: the aureole and sky gains steadily read 6° differently, in any one channel."""

from statistics import median

from processors.health.model import Episode
from processors.health.observe import channel
from processors.health.series import least_run, settled, steady_excess
from processors.health.settings import HealthSettings
from processors.health.state import HealthState, Sign

_CALM = 0.7  # of the limit: the difference at which the fault clears


def sign(state: HealthState, settings: HealthSettings) -> Sign | None:
    limit = settings.max_gain_difference
    runs = {
        wavelength_nm: run
        for wavelength_nm, series in state.evidence.gains.items()
        if (run := steady_excess(series.values, limit, settings.gain_margin, least_run(series.values, limit)))
    }
    if not runs:
        return None
    worst_nm = max(sorted(runs), key=lambda wavelength_nm: abs(median(runs[wavelength_nm])))
    difference, days = median(runs[worst_nm]), len(runs[worst_nm])
    return Sign(
        {
            "gain_ratio": round(1 + difference, 4),
            "wavelength_nm": float(worst_nm),
            "channels": float(len(runs)),
            "days": float(days),
            "limit": limit,
        },
        f"At {worst_nm} nm the sky gain reads {abs(difference):.1%} {'above' if difference > 0 else 'below'} the "
        f"aureole gain on the last {days} days with scans; the limit is {100 * limit:g}%.",
    )


def recovered(state: HealthState, episode: Episode, settings: HealthSettings) -> bool:
    """The channel that showed the fault must be back, and no other may be off."""
    gains, limit = state.evidence.gains, settings.max_gain_difference
    series = gains.get(channel(state.evidence, episode.evidence["wavelength_nm"]))
    if series is None or not settled(series.values, _CALM * limit, settings.recovery_days):
        return False
    return all(abs(other.values[-1]) <= limit for other in gains.values())


def is_sound(state: HealthState, settings: HealthSettings) -> bool:
    known = [series.values for series in state.evidence.gains.values() if len(series.values) >= settings.recovery_days]
    return bool(known) and all(abs(median(values[-3:])) <= settings.max_gain_difference for values in known)


def on_change(state: HealthState, opened: bool, settings: HealthSettings) -> None:
    if not opened:
        for series in state.evidence.gains.values():
            series.keep_last(settings.recovery_days)
