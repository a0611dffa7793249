"""The radiances of each scan that is kept, and of each that its series may yet confirm."""

from collections.abc import Sequence

import numpy as np

from processors.almucantar.default import Doubts
from processors.almucantar.flux import flux_asymmetry
from processors.almucantar.published import aureole
from processors.almucantar.result import AlmucantarResult, Corrected, Withheld
from processors.almucantar.screening import Almucantars, Screening
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Flags, Floats
from processors.findings import figures
from processors.scans.aureole import AUREOLE_DEG, power_law
from processors.scans.findings import curves, rows_of
from processors.scans.reasons import MASK

# A series can fill a scan's gaps. It cannot refute a passing cloud, which may have met just one channel.
DOUBT = "too_few_angles"
_DOUBTFUL_UNCERTAINTY = 0.03  # relative: about what the test against another channel lets through


def deliver(
    results: Sequence[AlmucantarResult], scans: Almucantars, screening: Screening, limits: AlmucantarSettings
) -> None:
    """Give each kept result its radiances, and the figures that rest on them."""
    kept = np.array([result.verdict != "rejected" for result in results])
    delivered = _corrected(scans, screening, kept)
    exponents, fluxes = shape_figures(scans.azimuth_deg, scans.scattering_deg[kept], screening.radiance[kept], limits)
    for place, row in enumerate(np.flatnonzero(kept).tolist()):
        result = results[row]
        result.corrected = delivered[place]
        result.aureole_exponent = exponents[place]
        result.flux_asymmetry = fluxes[place]


def hold_back(results: Sequence[AlmucantarResult], scans: Almucantars, screening: Screening, doubts: Doubts) -> None:
    """Give each result that lacks only some angles its radiances, with the doubtful readings in the gaps."""
    held = np.array([result.verdict == "rejected" and _only_doubted(result) for result in results])
    if not held.any():
        return
    doubtful = np.fmax(*doubts.radiance)
    is_doubtful = ~np.isnan(doubtful)
    filled = screening._replace(
        radiance=np.where(is_doubtful, doubtful, screening.radiance),
        uncertainty=np.where(is_doubtful, _DOUBTFUL_UNCERTAINTY, screening.uncertainty),
        one_sided=is_doubtful if screening.one_sided is None else is_doubtful | screening.one_sided,
    )
    grid = scans.readings.grid
    corrected = _corrected(scans, filled, held)
    doubtful_deg = rows_of(~np.isnan(grid.signed(doubts.radiance[:, held])), grid.signed_deg)
    needed = doubts.angles_needed[held].astype(int).tolist()
    for place, row in enumerate(np.flatnonzero(held).tolist()):
        results[row].withheld = Withheld(corrected[place], doubtful_deg[place], needed[place])


def shape_figures(
    azimuth_deg: Floats, scattering_deg: Floats, radiance: Floats, limits: AlmucantarSettings
) -> tuple[list[float | None], list[float | None]]:
    """Each scan's aureole exponent q and flux asymmetry Γ. The `aureole` profile has its own angles for q."""
    if limits.profile == "aureole":
        fitted = aureole.fitted_angles(scattering_deg)
    else:
        fitted = (azimuth_deg >= limits.first_sound_deg) & (azimuth_deg <= AUREOLE_DEG)
    near = np.atleast_2d(fitted).any(axis=0)
    exponent = power_law(scattering_deg[:, near], np.log(np.where(fitted, radiance, np.nan)[:, near])).exponent
    flux = flux_asymmetry(scattering_deg, radiance, exponent, limits.flux_reach_deg)
    return figures(exponent, 3), figures(flux, 3)


def _only_doubted(result: AlmucantarResult) -> bool:
    return all(reason.code == DOUBT or reason.code in MASK for reason in result.reasons)


def _corrected(scans: Almucantars, screening: Screening, chosen: Flags) -> list[Corrected]:
    """One for each chosen scan."""
    azimuth_deg, radiance = scans.azimuth_deg, screening.radiance[chosen]
    nowhere = np.zeros(radiance.shape, dtype=np.bool_)
    one_sided = nowhere if screening.one_sided is None else screening.one_sided[chosen]
    extrapolated = nowhere if screening.extrapolated is None else screening.extrapolated[chosen]
    first_measured_deg = np.where(extrapolated, np.inf, azimuth_deg).min(axis=1)
    below_deg = figures(np.where(extrapolated.any(axis=1), first_measured_deg, np.nan))
    one_sided_deg = rows_of(one_sided, azimuth_deg)
    columns = curves(azimuth_deg, scans.scattering_deg[chosen], radiance, screening.uncertainty[chosen])
    return [Corrected(*own, below_deg[place], one_sided_deg[place]) for place, own in enumerate(columns)]
