"""Changes to a result's radiances and masks that keep the rest of it true."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
from msgspec.structs import replace

from processors.almucantar.delivery import shape_figures
from processors.almucantar.result import AlmucantarResult, Corrected, MaskedReading
from processors.almucantar.screening import coverage
from processors.almucantar.settings import AlmucantarSettings
from processors.arrays import Floats
from processors.findings import conclude
from processors.results import Reason
from processors.scans.reasons import MASK, MASKS


def signed_deg(reading: MaskedReading) -> float:
    """Its azimuth from −180° to 180°, as `masked_azimuth_deg` has it."""
    azimuth_deg = reading.azimuth_deg
    return round(azimuth_deg - math.copysign(360, azimuth_deg), 4) if abs(azimuth_deg) > 180 else azimuth_deg


def without_angles(corrected: Corrected, azimuths_deg: Collection[float]) -> Corrected:
    kept = [place for place, azimuth_deg in enumerate(corrected.azimuth_deg) if azimuth_deg not in azimuths_deg]
    return replace(
        corrected,
        azimuth_deg=[corrected.azimuth_deg[place] for place in kept],
        scattering_angle_deg=[corrected.scattering_angle_deg[place] for place in kept],
        radiance=[corrected.radiance[place] for place in kept],
        uncertainty=[corrected.uncertainty[place] for place in kept],
        one_sided_azimuth_deg=[one for one in corrected.one_sided_azimuth_deg if one not in azimuths_deg],
    )


def lack_of_angles(corrected: Corrected, needed: Floats, limits: AlmucantarSettings) -> Reason | None:
    """The reason to reject, if a bin of scattering angle has fewer angles than it needs."""
    scattering_deg = np.array([corrected.scattering_angle_deg])
    measured = np.array([[basis != "extrapolated" for basis in corrected.bases()]], dtype=np.bool_)
    finding = coverage(scattering_deg, measured, needed, limits)
    _, (reasons,) = conclude([finding])
    return reasons[0] if reasons else None


def with_radiances(scan: AlmucantarResult, corrected: Corrected, limits: AlmucantarSettings) -> AlmucantarResult:
    """The scan delivering these, and the figures that follow from them."""
    scattering_deg, radiance = np.array([corrected.scattering_angle_deg]), np.array([corrected.radiance])
    with np.errstate(all="ignore"):
        (exponent,), (flux,) = shape_figures(np.array(corrected.azimuth_deg), scattering_deg, radiance, limits)
    return replace(scan, corrected=corrected, aureole_exponent=exponent, flux_asymmetry=flux)


def with_masks(scan: AlmucantarResult, masked: Sequence[MaskedReading]) -> AlmucantarResult:
    """The scan with these masked readings, and the reasons that count them."""
    counts = Counter(reading.code for reading in masked)
    others = [reason for reason in scan.reasons if reason.code not in MASK]
    return replace(
        scan,
        masked=list(masked),
        masked_azimuth_deg=sorted({signed_deg(reading) for reading in masked}),
        reasons=[*others, *(Reason(code, float(counts[code]), 0.0) for code in MASKS if code in counts)],
    )
