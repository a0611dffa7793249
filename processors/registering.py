"""What the register adds to a message, and where the message contradicts it."""

from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from msgspec.structs import replace

from processors.messages import Message, Site
from processors.reasons import ReasonCode
from processors.register import Deployment, Register, RegisteredSite
from processors.results import Reason
from processors.sites import (
    NEARBY_KM,
    SAME_PLACE_KM,
    distance_km,
    is_near,
    lies_elsewhere,
    named_by_place,
    numbered_at,
    same_site,
)

# A K7 header gives the place to one minute of arc, which is 1.85 km.
_CONTRADICTS_KM = 2 * SAME_PLACE_KM

REASONS = (
    ReasonCode(
        "register_coordinates",
        "the file's coordinates differ from the register's, which were used",
        "site",
        "notes",
        "km",
        "distance between them",
    ),
    ReasonCode(
        "register_deployment", "the register has this instrument elsewhere that day, or another here", "site", "notes"
    ),
)


class _Whose(NamedTuple):
    instrument: str
    site: Site
    deployment: Deployment | None


def completed(message: Message, register: Register) -> Message:
    """The message with the register's site, instrument and filters. It keeps the site that its file stated."""
    if not register.sites:
        return message
    instrument, site, deployment = _whose(register, message.instrument, message.site, message.time.date())
    changes: dict[str, Any] = {}
    if instrument != message.instrument:
        changes["instrument"] = instrument
    if site != message.site:
        changes |= {"site": site, "stated_site": message.stated_site or message.site}
    # AERONET knows the true filters. Only the instrument's own files leave them to be assumed.
    if deployment and deployment.filters and message.level is None:
        changes |= _refiltered(message, deployment)
    return replace(message, **changes) if changes else message


def contradictions(message: Message, register: Register) -> list[Reason]:
    """What a completed message says against the register."""
    found = []
    apart_km = message.stated_site and distance_km(message.stated_site, message.site)
    if apart_km and apart_km > _CONTRADICTS_KM:
        found.append(Reason("register_coordinates", round(apart_km, 1), _CONTRADICTS_KM))
    if _is_misplaced(message, register):
        found.append(Reason("register_deployment", None, None))
    return found


@lru_cache(maxsize=4096)
def _whose(register: Register, instrument: str, stated: Site, day: date) -> _Whose:
    # Of two stations that state one number, the register may know this one with its site added.
    deployment = register.deployment(numbered_at(instrument, stated.name), day) or register.deployment(instrument, day)
    named = register.site_named(stated.name)
    # A file that states a distant place has moved, and the old site's name does not go with it.
    has_moved = named is not None and lies_elsewhere(stated, named.site)
    site = replace(stated, name=named_by_place(stated.name, stated)) if has_moved else stated
    registered = register.site_named(site.name) or _deployed_at(site, deployment, register) or register.site_at(site)
    if registered is None:
        return _Whose(instrument, site, deployment)
    if deployment is None:
        present = register.deployments_at(registered.name, day)
        if instrument == stated.name:  # the site's name stands in for a missing number
            deployment = present[0] if len(present) == 1 else None
            instrument = registered.name
        else:
            deployment = next((one for one in present if numbered_at(one.instrument, stated.name) == instrument), None)
    return _Whose(deployment.instrument if deployment else instrument, _overruled(stated, registered), deployment)


def _deployed_at(stated: Site, deployment: Deployment | None, register: Register) -> RegisteredSite | None:
    """Where the register has the instrument, unless its file gives both another name and another place."""
    there = register.site_named(deployment.site) if deployment else None
    return there if there and is_near(stated, there.site, NEARBY_KM) else None


def _overruled(stated: Site, registered: RegisteredSite) -> Site:
    located = stated if registered.latitude is None else registered.site
    elevation_m = stated.elevation_m if registered.elevation_m is None else registered.elevation_m
    return Site(registered.name, located.latitude, located.longitude, elevation_m)


def _refiltered(message: Message, deployment: Deployment) -> dict[str, Any]:
    """The fields that hold wavelengths: the message's own, or those of its `channels`."""
    if message.wavelength_nm is not None:
        return {"wavelength_nm": deployment.true_wavelength_nm(message.wavelength_nm)}
    if channels := getattr(message, "channels", None):
        true = [replace(one, wavelength_nm=deployment.true_wavelength_nm(one.wavelength_nm)) for one in channels]
        return {"channels": true}
    return {}


def _is_misplaced(message: Message, register: Register) -> bool:
    day = message.time.date()
    if deployment := register.deployment(message.instrument, day):
        there = register.site_named(deployment.site)
        return there is not None and not same_site(there.site, message.site)
    is_named = message.instrument != message.site.name
    return is_named and bool(register.deployments_at(message.site.name, day))
