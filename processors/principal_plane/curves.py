"""How such a measurement is drawn."""

from processors.curves import Plot
from processors.principal_plane.message import PrincipalPlane
from processors.principal_plane.result import PrincipalPlaneResult


def curves(message: PrincipalPlane, result: PrincipalPlaneResult) -> list[Plot]:
    return []
