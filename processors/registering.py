"""What the register adds to a message, and where the message contradicts it."""

from typing import Any

from msgspec.structs import replace

from processors.messages import Message, Site
from processors.reasons import ReasonCode
from processors.register import Deployment, Register, RegisteredSite
from processors.results import Reason
from processors.sites import SAME_PLACE_KM, distance_km, same_site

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


def completed(message: Message, register: Register) -> Message:
    """The message with the register's site, instrument and filters. It keeps the site that its file stated."""
    day = message.time.date()
    deployment = register.deployment(message.instrument, day)
    registered = _registered_site(message.site, deployment, register)
    if registered is None:
        return message
    changes: dict[str, Any] = {"site": _overruled(message.site, registered)}
    if changes["site"] != message.site:
        changes["stated_site"] = message.stated_site or message.site

    site_stands_for_instrument = message.instrument == message.site.name
    if site_stands_for_instrument and deployment is None:
        present = register.deployments_at(registered.name, day)
        deployment = present[0] if len(present) == 1 else None
        changes["instrument"] = deployment.instrument if deployment else registered.name
    # AERONET knows the true filters. Only the instrument's own files leave them to be assumed.
    if deployment and deployment.filters and message.level is None:
        changes |= _refiltered(message, deployment)
    return replace(message, **changes)


def contradictions(message: Message, register: Register) -> list[Reason]:
    """What a completed message says against the register."""
    found = []
    apart_km = message.stated_site and distance_km(message.stated_site, message.site)
    if apart_km and apart_km > _CONTRADICTS_KM:
        found.append(Reason("register_coordinates", round(apart_km, 1), _CONTRADICTS_KM))
    if _is_misplaced(message, register):
        found.append(Reason("register_deployment", None, None))
    return found


def _registered_site(stated: Site, deployment: Deployment | None, register: Register) -> RegisteredSite | None:
    """By its name; else where the instrument stood that day; else by its coordinates."""
    named = register.site_named(stated.name)
    if named is None and deployment:
        return register.site_named(deployment.site)
    return named or register.site_at(stated)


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
