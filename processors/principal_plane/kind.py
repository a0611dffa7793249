"""The declaration of this kind."""

from processors.kind import Kind
from processors.principal_plane.curves import FIGURES, curves, day_curves
from processors.principal_plane.judge import judge_principal_planes
from processors.principal_plane.message import PrincipalPlane, share_angles
from processors.principal_plane.observations import observations
from processors.principal_plane.result import PrincipalPlaneResult
from processors.scans.batch import is_corrected
from processors.scans.reasons import REASONS

PRINCIPAL_PLANE = Kind(
    title="Principal plane",
    message=PrincipalPlane,
    result=PrincipalPlaneResult,
    topic="sky-scans",
    reasons=REASONS,
    judge=judge_principal_planes,
    is_corrected=is_corrected,
    observations=observations,
    curves=curves,
    figures=FIGURES,
    day_curves=day_curves,
    compact=share_angles,
)
