"""How a direct-Sun reading, and a day of them, are drawn."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from processors.channels import ChannelName, nominal_nm
from processors.curves import TIME, Axis, Curve, Figure, Plot, Point, Position, along_the_day
from processors.direct_sun.message import DirectSun
from processors.direct_sun.reasons import REASONS
from processors.direct_sun.result import ChannelResult, DirectSunResult

_ANGSTROM = Figure("angstrom_exponent", "Ångström exponent", quantity="angstrom_exponent")
_WATER = Figure("precipitable_water_cm", "Precipitable water", " cm")
FIGURES = (
    Figure("aod_500", "Optical depth at 500 nm", quantity="aod_500"),
    _ANGSTROM,
    _WATER,
    Figure("air_mass", "Air mass"),
)

_WAVELENGTH = Axis("Wavelength", " nm")
_DEPTH = Axis("Optical depth", from_zero=True)
_WORDS = {reason.code: reason.words for reason in REASONS}


class _Value(NamedTuple):
    """One channel's optical depth or counts in one reading."""

    result: DirectSunResult
    channel: ChannelResult
    value: float
    uncertainty: float | None = None

    @property
    def channel_name(self) -> str:
        return str(ChannelName(nominal_nm(self.channel.wavelength_nm), self.channel.detector))

    @property
    def flag(self) -> str:
        """Why it is not delivered, in words. Empty for a value that is."""
        is_rejected = self.result.verdict == "rejected" and self.result.reasons
        return _in_words(self.result.reasons[0].code if is_rejected else self.channel.dropped or "")


def curves(message: DirectSun, result: DirectSunResult) -> list[Plot]:
    """The spectrum of optical depth, and that of the counts: whichever the reading has."""
    channels = sorted(result.channels, key=lambda one: one.wavelength_nm)
    plots = []
    if any(one.aod is not None or one.aod_corrected is not None for one in channels):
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
    """What is delivered, and the depths as they were measured or, with no calibration, the counts."""
    readings = [(result, channel) for result in results for channel in result.channels]
    depths = [_Value(result, channel, channel.aod) for result, channel in readings if channel.aod is not None]
    counts = [_Value(result, channel, channel.counts) for result, channel in readings if channel.counts is not None]
    delivered = [
        _Value(result, channel, channel.aod_corrected, channel.aod_uncertainty)
        for result, channel in readings
        if channel.aod_corrected is not None
    ]
    plots = [_delivered_by_time(delivered)] if delivered else []
    if depths:
        plots += [_depth_by_time(depths), *_depth_by_air_mass(depths)]
    elif counts:
        plots.append(_counts_by_time(counts))
    return [
        *plots,
        *along_the_day("angstrom", _ANGSTROM.title, [_ANGSTROM], results),
        *along_the_day("water", _WATER.title, [_WATER], [one for one in results if one.verdict != "rejected"]),
    ]


def _spectrum(channels: Sequence[ChannelResult]) -> Plot:
    kept = [
        Point(one.wavelength_nm, one.aod, "; ".join(map(_in_words, one.not_done)))
        for one in channels
        if not one.dropped
    ]
    corrected = [
        Point(one.wavelength_nm, one.aod_corrected, _restored(one), one.aod_uncertainty)
        for one in channels
        if one.aod_corrected is not None
    ]
    dropped = [Point(one.wavelength_nm, one.aod, _in_words(one.dropped)) for one in channels if one.dropped]
    return Plot(
        key="spectrum",
        title="Aerosol optical depth by channel",
        caption="The corrected depth is the one to use: lost light and forward scattering are taken out of it.",
        x=_WAVELENGTH,
        y=_DEPTH,
        curves=[Curve("Corrected", corrected, "line"), Curve("Measured", kept), Curve("Withheld", dropped, "masked")],
    )


def _restored(channel: ChannelResult) -> str:
    return f"allows for {-math.expm1(-channel.loss):.1%} of lost light" if channel.loss else ""


def _delivered_by_time(delivered: Sequence[_Value]) -> Plot:
    return Plot(
        key="corrected",
        title="Corrected optical depth",
        caption="The values to use, with every known error taken out. What cannot be put right is left out.",
        x=TIME,
        y=_DEPTH,
        curves=_by_channel(delivered, attrgetter("time")),
    )


def _depth_by_time(depths: Sequence[_Value]) -> Plot:
    """A value that is flagged for anything but cloud also stays in its channel, since it shows the fault."""
    flagged = [one for one in depths if one.flag]
    return Plot(
        key="depth",
        title="Optical depth as measured",
        caption="A dirty window shows as a hump at noon in every channel, and a faulty filter as a hump in one.",
        x=TIME,
        y=_DEPTH,
        curves=[*_by_channel(depths, attrgetter("time")), _crossed_out("Flagged", flagged)],
    )


def _counts_by_time(counts: Sequence[_Value]) -> Plot:
    return Plot(
        key="counts",
        title="Direct Sun by channel",
        caption="The register has no constants for them. A clear day is a smooth arch, and cloud cuts into it.",
        x=TIME,
        y=Axis("Counts", from_zero=True),
        curves=[
            *_by_channel(counts, attrgetter("time")),
            _crossed_out("Cloud", [one for one in counts if one.result.cloudy]),
        ],
    )


def _depth_by_air_mass(depths: Sequence[_Value]) -> list[Plot]:
    """Lost light adds a constant over the air mass to the optical depth, which is a straight line here."""
    placed = [one for one in depths if one.result.air_mass]
    plot = Plot(
        key="air-mass",
        title="Optical depth against the Sun's height",
        caption="Level under steady air. Where 10% of the light is lost, it rises by 0.1 across the chart.",
        x=Axis("1 / air mass", ends=(0.0, 1.02)),
        y=_DEPTH,
        curves=_by_channel(placed, lambda result: round(1 / (result.air_mass or 1), 4)),
    )
    return [plot] if plot.curves else []


def _by_channel(values: Sequence[_Value], x_of: Callable[[DirectSunResult], Position]) -> list[Curve]:
    """A curve for each channel, in order of wavelength, without the readings under cloud."""
    points = defaultdict(list)
    for one in sorted(values, key=lambda one: nominal_nm(one.channel.wavelength_nm)):
        if not one.result.cloudy:
            points[one.channel_name].append(
                Point(x_of(one.result), one.value, uncertainty=one.uncertainty, result=one.result)
            )
    return [Curve(name, own) for name, own in points.items()]


def _crossed_out(name: str, values: Sequence[_Value]) -> Curve:
    points = [Point(one.result.time, one.value, f"{one.flag}: {one.channel_name}", result=one.result) for one in values]
    return Curve(name, points, "masked")


def _in_words(code: str) -> str:
    return _WORDS.get(code, code.replace("_", " "))
