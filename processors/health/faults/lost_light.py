"""What `channel` and `light_loss` share: when a loss in the calibration history is a fault, and how it is told."""

from collections.abc import Sequence

from processors.calibration.losses import loss_of, share_of
from processors.calibration.settings import SunFaultSettings
from processors.calibration.tracking import PartLoss
from processors.health.fault import Context, Sign
from processors.health.model import Episode
from processors.health.series import moment

_DUST_MARGIN = 1.0  # standard errors more for the window, as dust can follow the Sun for days
_MENDED = 0.6  # of the limit
_LEFT_WHEN_MENDED = 0.4  # of a large fault, if that is within the limit
_ERRORS_FROM_THE_FAULT = 1.5


def limit_of(loss: PartLoss, settings: SunFaultSettings) -> float:
    """As a share of the light."""
    return settings.max_channel_loss if loss.part else settings.max_light_loss


def is_past_limit(loss: PartLoss, settings: SunFaultSettings) -> bool:
    significance = settings.significance + (0 if loss.part else _DUST_MARGIN)
    is_significant = abs(loss.loss) >= significance * loss.uncertainty
    return loss.is_proved and is_significant and abs(share_of(loss.loss)) >= limit_of(loss, settings)


def is_fault(loss: PartLoss, settings: SunFaultSettings) -> bool:
    return is_past_limit(loss, settings) and loss.days >= settings.days


def is_nearly_fault(loss: PartLoss, settings: SunFaultSettings) -> bool:
    """Whether one more day may make it a fault."""
    return loss.is_likely and abs(share_of(loss.loss)) >= limit_of(loss, settings) and loss.days >= settings.days - 1


def is_mended(loss: PartLoss, episode: Episode, context: Context) -> bool:
    """Whether enough days show too little loss, and are precise enough to have shown the episode's."""
    health = context.rules.health
    limit, size = loss_of(limit_of(loss, health.direct_sun)), abs(loss_of(episode.size or 0.0))
    is_small = abs(loss.loss) < min(max(_MENDED * limit, _LEFT_WHEN_MENDED * size), limit)
    is_precise = size - abs(loss.loss) > _ERRORS_FROM_THE_FAULT * loss.uncertainty
    return is_small and is_precise and loss.days >= health.recovery_days


def sign_of(loss: PartLoss, context: Context) -> Sign:
    share, settings = share_of(loss.loss), context.rules.health.direct_sun
    evidence = {
        "channel_loss" if loss.part else "light_loss": share,
        "uncertainty": round(loss.uncertainty * (1 - share), 4),
        "aod_error_at_air_mass_1": loss.loss,
        "days": float(loss.days),
        "limit": limit_of(loss, settings),
    }
    if loss.part is None:
        return Sign(evidence, _in_words(loss, context), moment(loss.began_s), share)
    nm = loss.part.wavelength_nm
    evidence = {"wavelength_nm": float(nm), **evidence}
    return Sign(evidence, _in_words(loss, context), moment(loss.began_s), share, str(loss.part), [nm])


def _in_words(loss: PartLoss, context: Context) -> str:
    """With its date, as an open episode keeps its last words while the loss is under the limit."""
    share, settings = share_of(loss.loss), context.rules.health.direct_sun
    amount = f"{abs(share):.1%} ± {loss.uncertainty * (1 - share):.1%} {'less' if share > 0 else 'more'} light"
    finding = (
        f"The {loss.part} channel read {amount} than it should"
        if loss.part
        else f"All channels read {amount} than they should"
    )
    return (
        f"{finding}, on {loss.days} clear days up to {context.now:%Y-%m-%d}; the limit is "
        f"{100 * limit_of(loss, settings):g}%. As measured, the optical depth is too {'high' if share > 0 else 'low'} "
        f"by {abs(loss.loss):.3f} over the air mass."
    )


def watched(losses: Sequence[PartLoss], context: Context) -> list[str]:
    return [_in_words(loss, context) for loss in losses if loss.is_likely and loss.days > 1]
