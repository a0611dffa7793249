"""A faulty channel's evidence, in figures and in words."""

from processors.health.fault import Sign
from processors.health.faults.direct_sun.failures import Failure
from processors.health.faults.direct_sun.odd_channels import OddChannel
from processors.health.faults.direct_sun.trend import share_lost
from processors.health.model import Loss
from processors.health.series import moment
from processors.rules import Rules


def loss_sign(odd: OddChannel, rules: Rules) -> Sign:
    """A channel whose loss is known, so that it implies a correction."""
    nm, loss = odd.wavelength_nm, share_lost(odd.excess)
    evidence = {
        "wavelength_nm": float(nm),
        "channel_loss": loss,
        "uncertainty": round(odd.uncertainty * (1 - loss), 4),
        "aod_error_at_air_mass_1": round(odd.excess, 4),
        "days": float(odd.days),
        "limit": rules.health.direct_sun.max_channel_loss,
    }
    summary = f"The {nm} nm channel reads {abs(loss):.1%} {'less' if loss > 0 else 'more'} light than the others imply"
    if odd.step is not None:
        evidence["step"] = share_lost(odd.step)
        summary += f", after a step of {abs(share_lost(odd.step)):.1%},"
    summary += (
        f" on the last {odd.days} clear days. "
        f"Its optical depth is too {'high' if loss > 0 else 'low'} by {abs(odd.excess):.3f} over the air mass."
    )
    return Sign(evidence, summary, moment(odd.began_s), loss, f"{nm} nm", [nm], [Loss(nm, loss)])


def failure_sign(wavelength_nm: int, failure: Failure) -> Sign:
    """A channel that fails outright. Only the difference from a neighbour implies a correction."""
    evidence = {"wavelength_nm": float(wavelength_nm), "days": float(failure.days)}
    size, losses = None, []
    if failure.condition in ("dead", "missing"):
        size = 1.0
    elif failure.condition == "differs" and failure.value is not None:
        size = evidence["channel_loss"] = failure.value
        losses = [Loss(wavelength_nm, size)]
    elif failure.value is not None:
        evidence["frozen_at" if failure.condition == "frozen" else "aod"] = failure.value
    summary, part = failure.in_words(wavelength_nm), f"{wavelength_nm} nm"
    return Sign(evidence, summary, moment(failure.began_s), size, part, [wavelength_nm], losses)
