"""The register: what people know of their sites, instruments and calibrations, and files do not say."""

from collections import Counter, defaultdict
from datetime import date
from functools import lru_cache
from typing import Annotated, Literal

from msgspec import Meta

from processors.channels import same_channel
from processors.messages import Name, Site
from processors.section import Section
from processors.sites import same_site

Positive = Annotated[float, Meta(gt=0, le=1e30)]
Wavelength = Annotated[float, Meta(ge=200, le=5000)]


class Weather(Section, frozen=True, omit_defaults=True):
    day: Annotated[date, Meta(description="The day, by the site's own Sun.")]
    pressure_hpa: Annotated[
        Annotated[float, Meta(ge=300, le=1100)] | None, Meta(description="At the site, not reduced to sea level.")
    ] = None
    ozone_du: Annotated[Annotated[float, Meta(ge=50, le=800)] | None, Meta(description="The total column.")] = None


class RegisteredSite(Section, frozen=True):
    name: Annotated[Name, Meta(description="The name that results and faults give.")]
    latitude: Annotated[
        Annotated[float, Meta(ge=-90, le=90)] | None, Meta(description="Degrees north. It overrules the files'.")
    ] = None
    longitude: Annotated[
        Annotated[float, Meta(ge=-180, le=360)] | None, Meta(description="Degrees east. It overrules the files'.")
    ] = None
    elevation_m: Annotated[
        Annotated[float, Meta(ge=-500, le=20_000)] | None, Meta(description="Height above sea level.")
    ] = None
    other_names: Annotated[tuple[Name, ...], Meta(description="What files and folders also call it.")] = ()
    contacts: Annotated[tuple[Name, ...], Meta(description="Who is told of its faults.")] = ()
    investigators: Annotated[tuple[Name, ...], Meta(description="Who answers for its data. Exports name them.")] = ()
    weather: Annotated[tuple[Weather, ...], Meta(description="One for each day. `weather_files` adds to them.")] = ()

    def __post_init__(self) -> None:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both `latitude` and `longitude`, or neither")

    @property
    def site(self) -> Site:
        return Site(self.name, self.latitude, self.longitude, self.elevation_m)


class ChannelCalibration(Section, frozen=True):
    wavelength_nm: Annotated[Wavelength, Meta(description="The channel's wavelength.")]
    detector: Annotated[
        Literal["silicon", "ingaas"] | None, Meta(description="`ingaas` for the second 1020 nm channel.")
    ] = None
    measured_on: Annotated[
        date | None, Meta(description="Its date. Between two dates, a channel's constants are interpolated.")
    ] = None
    sun_counts: Annotated[Positive | None, Meta(description="The counts above the atmosphere at 1 AU.")] = None
    aureole_radiance_per_count: Annotated[
        Positive | None, Meta(description="µW/cm²/sr/nm for one count at the aureole gain.")
    ] = None
    sky_radiance_per_count: Annotated[Positive | None, Meta(description="The same at the sky gain.")] = None
    dark_counts: Annotated[
        Annotated[float, Meta(ge=0)] | None, Meta(description="What the Sun's gain reads in the dark.")
    ] = None
    aureole_dark_counts: Annotated[
        Annotated[float, Meta(ge=0)] | None, Meta(description="What the aureole gain reads in the dark.")
    ] = None
    sky_dark_counts: Annotated[
        Annotated[float, Meta(ge=0)] | None, Meta(description="What the sky gain reads in the dark.")
    ] = None
    temperature_coefficient_per_k: Annotated[
        Annotated[float, Meta(ge=-0.02, le=0.02)] | None,
        Meta(description="The share by which the counts grow for each kelvin above 25 °C."),
    ] = None
    uncertainty: Annotated[
        float, Meta(ge=0, le=1, description="The relative standard uncertainty of `sun_counts`.")
    ] = 0.005
    water_a: Annotated[
        Annotated[float, Meta(ge=0.1, le=2)] | None,
        Meta(description="The water channel transmits exp(−a (m W)^b), with W in cm. This is its a."),
    ] = None
    water_b: Annotated[Annotated[float, Meta(ge=0.3, le=1)] | None, Meta(description="This is its b.")] = None
    polarised: Annotated[
        bool | None, Meta(description="If it is given, the entry serves only a head with polarisers, or one without.")
    ] = None


class Instrument(Section, frozen=True):
    name: Annotated[Name, Meta(description="The instrument's number or name.")]
    calibrations: Annotated[
        tuple[ChannelCalibration, ...], Meta(description="One for each channel and date. They serve at every site.")
    ] = ()


class Filter(Section, frozen=True):
    read_as_nm: Annotated[Wavelength, Meta(description="The wavelength that is assumed for its place in the wheel.")]
    wavelength_nm: Annotated[Wavelength, Meta(description="Its true wavelength.")]


class Deployment(Section, frozen=True):
    instrument: Annotated[Name, Meta(description="The instrument's number or name.")]
    site: Annotated[Name, Meta(description="The name of a site in the register.")]
    since: Annotated[date | None, Meta(description="Its first day there, in UTC.")] = None
    until: Annotated[date | None, Meta(description="Its last day there, in UTC.")] = None
    filters: Annotated[tuple[Filter, ...], Meta(description="Those that differ from what its files imply.")] = ()
    field_of_view_deg: Annotated[
        Annotated[float, Meta(gt=0, le=10)] | None, Meta(description="Its nominal field of view, as a full angle.")
    ] = None
    calibrations: Annotated[tuple[ChannelCalibration, ...], Meta(description="They join those of the instrument.")] = ()

    def __post_init__(self) -> None:
        if self.since and self.until and self.until < self.since:
            raise ValueError("`until` lies before `since`")

    def covers(self, day: date) -> bool:
        return (self.since or date.min) <= day <= (self.until or date.max)

    def true_wavelength_nm(self, read_as_nm: float) -> float:
        fitted = (one.wavelength_nm for one in self.filters if same_channel(one.read_as_nm, read_as_nm))
        return next(fitted, read_as_nm)


class Register(Section, frozen=True):
    contacts: Annotated[tuple[Name, ...], Meta(description="Who is told of the faults at every site.")] = ()
    sites: Annotated[tuple[RegisteredSite, ...], Meta(description="The sites.")] = ()
    deployments: Annotated[tuple[Deployment, ...], Meta(description="Which instrument stood where, and when.")] = ()
    instruments: Annotated[tuple[Instrument, ...], Meta(description="Each instrument's calibrations.")] = ()
    calibration_files: Annotated[
        tuple[str, ...], Meta(description="CARSNET's `calibrNNN.cal` files and CSV tables of calibrations.")
    ] = ()
    weather_files: Annotated[tuple[str, ...], Meta(description="CSV tables of daily pressure and ozone.")] = ()
    drift_per_year: Annotated[
        float, Meta(ge=0, le=1, description="How fast a constant loses its worth: this share a year, twice in the UV.")
    ] = 0.01
    old_after_years: Annotated[
        float, Meta(gt=0, description="An older constant draws a remark. AERONET calibrates once a year.")
    ] = 2.0

    def __post_init__(self) -> None:
        names = Counter(name for site in self.sites for name in {site.name, *site.other_names})
        for name, count in names.items():
            if count > 1:
                raise ValueError(f"{count} sites have the name {name!r}")
        known_names = {name.casefold() for name in names}
        latest: dict[str, Deployment] = {}
        for one in sorted(self.deployments, key=_first_day):
            if one.site.casefold() not in known_names:
                raise ValueError(f"instrument {one.instrument!r} stands at {one.site!r}, which is no site's `name`")
            before = latest.get(one.instrument)
            if before and (before.until or date.max) > _first_day(one):
                raise ValueError(f"two deployments of {one.instrument!r} overlap: give the earlier one an `until`")
            latest[one.instrument] = one

    def site_named(self, name: str) -> RegisteredSite | None:
        """Capitals matter only where they alone tell two sites apart."""
        sites = _sites_by_name(self)
        return sites.get(name) or sites.get(name.casefold())

    def site_at(self, place: Site) -> RegisteredSite | None:
        return _site_at(self, place)

    def deployments_at(self, site_name: str, day: date) -> list[Deployment]:
        return [one for one in _deployments_by_site(self).get(site_name, ()) if one.covers(day)]

    def deployments_of(self, instrument: str) -> tuple[Deployment, ...]:
        """Oldest first."""
        return _deployments_by_instrument(self).get(instrument, ())

    def deployment(self, instrument: str, day: date) -> Deployment | None:
        """On the day of a move, the later one."""
        return next((one for one in reversed(self.deployments_of(instrument)) if one.covers(day)), None)

    def calibrations_of(self, instrument: str) -> list[ChannelCalibration]:
        """Wherever they are written. The instrument's own come last, so that they overrule a deployment's."""
        own = [one for one in self.instruments if one.name == instrument]
        holders: list[Deployment | Instrument] = [*self.deployments_of(instrument), *own]
        return [calibration for holder in holders for calibration in holder.calibrations]

    def weather_at(self, site_name: str, day: date) -> Weather | None:
        site = self.site_named(site_name)
        return _weather_by_site_and_day(self).get((site.name, day)) if site else None

    def contacts_of(self, site_name: str) -> tuple[str, ...]:
        site = self.site_named(site_name)
        return tuple(dict.fromkeys([*(site.contacts if site else ()), *self.contacts]))


def _first_day(deployment: Deployment) -> date:
    return deployment.since or date.min


@lru_cache(maxsize=4096)
def _site_at(register: Register, place: Site) -> RegisteredSite | None:
    return next((one for one in register.sites if same_site(one.site, place)), None)


@lru_cache(maxsize=8)
def _deployments_by_site(register: Register) -> dict[str, list[Deployment]]:
    found = defaultdict(list)
    for deployment in register.deployments:
        if site := register.site_named(deployment.site):
            found[site.name].append(deployment)
    return found


@lru_cache(maxsize=8)
def _sites_by_name(register: Register) -> dict[str, RegisteredSite]:
    exact = {name: site for site in register.sites for name in (site.name, *site.other_names)}
    return {name.casefold(): site for name, site in exact.items()} | exact


@lru_cache(maxsize=8)
def _weather_by_site_and_day(register: Register) -> dict[tuple[str, date], Weather]:
    return {(site.name, one.day): one for site in register.sites for one in site.weather}


@lru_cache(maxsize=8)
def _deployments_by_instrument(register: Register) -> dict[str, tuple[Deployment, ...]]:
    found = defaultdict(list)
    for deployment in sorted(register.deployments, key=_first_day):
        found[deployment.instrument].append(deployment)
    return {instrument: tuple(own) for instrument, own in found.items()}
