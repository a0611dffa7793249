"""The figure of one instrument's calibration."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from dashboards.plots.drawing import draw
from processors.direct_sun.calibration.curves import langley_plots, transfer_plots
from processors.direct_sun.calibration.pairs import pairs_by_channel
from processors.direct_sun.calibration.result import Calibration
from processors.direct_sun.calibration.sightings import Sighting
from processors.rules import RuleBook


def calibration_figure(
    found: Sequence[Calibration], instruments: Mapping[str, Sequence[Sighting]], book: RuleBook
) -> Figure:
    """From all channels of one instrument, and the readings that they rest on."""
    name, transfer = found[0].instrument, found[0].transfer
    settings = book.of(name).direct_sun
    if transfer is None:
        heading = f"Instrument {name}, by Langley plots"
        plots = langley_plots(found, instruments[name], settings.langley)
    else:
        heading = f"Instrument {name} against {transfer.reference}"
        pairs = pairs_by_channel(instruments[name], instruments[transfer.reference], book)
        plots = transfer_plots(found, pairs, settings.transfer.max_air_mass)
    return draw([heading] if plots else [heading, "No cloudless readings can be drawn."], plots)
