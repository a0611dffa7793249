"""How a direct-Sun reading, and a day of them, are drawn."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from processors.channels import nominal_nm
from processors.curves import TIME, Axis, Curve, Figure, Plot, Point, along_the_day
from processors.direct_sun.message import DirectSun
from processors.direct_sun.reasons import REASONS
from processors.direct_sun.result import ChannelResult, DirectSunResult

_ANGSTROM = Figure("angstrom_exponent", "Ångström exponent")
FIGURES = (Figure("aod_500", "Optical depth at 500 nm"), _ANGSTROM, Figure("air_mass", "Air mass"))

_WAVELENGTH = Axis("Wavelength", " nm")
_DEPTH = Axis("Optical depth", from_zero=True)
_WORDS = {reason.code: reason.words for reason in REASONS}


def curves(message: DirectSun, result: DirectSunResult) -> list[Plot]:
    """The spectrum of optical depth, and that of the counts: whichever the reading has."""
    channels = sorted(result.channels, key=lambda one: one.wavelength_nm)
    plots = []
    if any(one.aod is not None for one in channels):
        plots.append(_spectrum(channels))
    counts = [Point(one.wavelength_nm, signal) for one in message.channels for signal in one.signal or ()]
    if counts:
        plots.append(
            Plot(
                key="counts",
                title="Counts by channel",
                caption="Under a clear sky the three readings of a channel coincide.",
                x=_WAVELENGTH,
                y=Axis("Counts", from_zero=True),
                curves=[Curve("Reading", counts)],
            )
        )
    return plots


def day_curves(results: Sequence[DirectSunResult]) -> list[Plot]:
    """Optical depth by channel against time and air mass or, with no calibration, the counts against time."""
    depths = _by_channel(results, lambda channel: channel.aod)
    if not depths:
        counts = _by_channel(results, lambda channel: channel.signal)
        caption = "No calibration gives optical depth. A clear day is a smooth arch, and cloud cuts into it."
        y_axis = Axis("Counts at 1 AU", from_zero=True)
        plot = Plot(key="counts", title="Direct Sun by channel", caption=caption, x=TIME, y=y_axis, curves=counts)
        return [plot] if counts else []
    by_time = Plot(
        key="depth",
        title="Optical depth by channel",
        caption="A dirty window shows as a hump at noon in every channel, and a faulty filter as a hump in one.",
        x=TIME,
        y=_DEPTH,
        curves=depths,
    )
    return [by_time, *_against_air_mass(results), *along_the_day("angstrom", "Ångström exponent", [_ANGSTROM], results)]


def _spectrum(channels: Sequence[ChannelResult]) -> Plot:
    kept = [Point(one.wavelength_nm, one.aod) for one in channels if not one.dropped]
    corrected = [Point(one.wavelength_nm, one.aod_corrected) for one in channels if one.aod_corrected is not None]
    dropped = [Point(one.wavelength_nm, one.aod, _in_words(one.dropped)) for one in channels if one.dropped]
    return Plot(
        key="spectrum",
        title="Aerosol optical depth by channel",
        caption="The correction restores what forward scattering into the field of view hides.",
        x=_WAVELENGTH,
        y=_DEPTH,
        curves=[Curve("Corrected", corrected, "line"), Curve("Measured", kept), Curve("Dropped", dropped, "masked")],
    )


def _by_channel(results: Sequence[DirectSunResult], value_of: Callable[[ChannelResult], float | None]) -> list[Curve]:
    """A curve for each channel, and one for all values that were dropped or rejected. None if there is no value."""
    kept, flagged = defaultdict(list), []
    for result in results:
        rejection = result.reasons[0].code if result.verdict == "rejected" and result.reasons else None
        for channel in result.channels:
            value, name_nm = value_of(channel), nominal_nm(channel.wavelength_nm)
            if value is None:
                continue
            if code := rejection or channel.dropped:
                flagged.append(Point(result.time, value, f"{name_nm} nm: {_in_words(code)}", result=result))
            else:
                kept[name_nm].append(Point(result.time, value, result=result))
    curves = [Curve(f"{name_nm} nm", kept[name_nm]) for name_nm in sorted(kept)]
    return [*curves, Curve("Flagged", flagged, "masked")] if flagged else curves


def _against_air_mass(results: Sequence[DirectSunResult]) -> list[Plot]:
    """Lost light adds a constant over the air mass to the optical depth, which is a straight line here."""
    kept = defaultdict(list)
    for result in results:
        if result.verdict != "rejected" and result.air_mass:
            for channel in result.channels:
                if channel.aod is not None and not channel.dropped:
                    point = Point(round(1 / result.air_mass, 4), channel.aod, result=result)
                    kept[nominal_nm(channel.wavelength_nm)].append(point)
    plot = Plot(
        key="air-mass",
        title="Optical depth against the Sun's height",
        caption="Level under steady air. A channel that has lost 10% of its light rises by 0.1 from 0 to 1.",
        x=Axis("1 / air mass", from_zero=True),
        y=_DEPTH,
        curves=[Curve(f"{name_nm} nm", kept[name_nm]) for name_nm in sorted(kept)],
    )
    return [plot] if kept else []


def _in_words(code: str) -> str:
    return _WORDS.get(code, code.replace("_", " "))
