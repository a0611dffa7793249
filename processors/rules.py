"""All scientific settings, for the network and for single instruments."""

from functools import lru_cache

import msgspec

from processors.almucantar.settings import AlmucantarSettings
from processors.direct_sun.settings import DirectSunSettings
from processors.health.settings import HealthSettings
from processors.housekeeping.settings import HousekeepingSettings
from processors.pointing.settings import PointingSettings
from processors.principal_plane.settings import PrincipalPlaneSettings
from processors.register import Register
from processors.retrieval.settings import RetrievalSettings
from processors.section import Section

# Raise it with any change of method or default that can alter a result.
RULES_VERSION = "3"


class Rules(Section, frozen=True):
    almucantar: AlmucantarSettings = AlmucantarSettings()
    principal_plane: PrincipalPlaneSettings = PrincipalPlaneSettings()
    pointing: PointingSettings = PointingSettings()
    direct_sun: DirectSunSettings = DirectSunSettings()
    retrieval: RetrievalSettings = RetrievalSettings()
    housekeeping: HousekeepingSettings = HousekeepingSettings()
    health: HealthSettings = HealthSettings()
    register: Register = Register()


class RuleBook(msgspec.Struct, frozen=True):
    network: Rules = Rules()
    instruments: dict[str, Rules] = {}

    def of(self, instrument: str) -> Rules:
        return self.instruments.get(instrument, self.network)

    def all(self) -> list[Rules]:
        return [self.network, *self.instruments.values()]


@lru_cache(maxsize=1024)
def overrides(rules: Rules) -> dict[str, object]:
    """The settings that shape a result and differ from the defaults, by their dotted names."""
    return _differences(msgspec.structs.replace(rules, health=HealthSettings(), register=Register()), Rules(), "")


def _differences(chosen: Section, default: Section, prefix: str) -> dict[str, object]:
    found: dict[str, object] = {}
    for name in chosen.__struct_fields__:
        value, usual = getattr(chosen, name), getattr(default, name)
        if isinstance(value, Section) and isinstance(usual, Section):
            found |= _differences(value, usual, f"{prefix}{name}.")
        elif value != usual:
            # Through JSON, so that a stored result equals a fresh one.
            found[prefix + name] = msgspec.json.decode(msgspec.json.encode(value))
    return found
