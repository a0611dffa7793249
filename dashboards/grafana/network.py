"""The network at a glance, worst first."""

from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import dashboard, geomap, table, timeseries
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models.geomap import TooltipMode

from dashboards.grafana import panels
from dashboards.grafana.panels import Column, figure, level
from streams.instrument_state import STATE_TITLES, STATES, State
from streams.metrics import names

_BY = "by (instrument, site)"
_STATES = f"max by (instrument, site, fault) ({names.FAULT_STATE})"
_OPEN = f"sum {_BY} ({_STATES} == bool {names.FAULT_STATES['faulty']})"
_RANK = f"min {_BY} ({names.RANK})"
_TIME_LEFT = f"min {_BY} ({names.TIME_TO_LIMIT})"
_DUE = f"max {_BY} ({names.LABORATORY_DUE}) unless on (instrument, site) {names.STATE.where(state='removed')}"
_INSTRUMENT_URL = "/d/aureole-instrument?${datasource:queryparam}&var-instrument=${%s:percentencode}"
_WORST_SHOWN = 10
_STATE_COLORS = {"faulty": "red", "watch": "orange", "healthy": "green"}


def network() -> dashboard.Dashboard:
    return (
        panels.board("network", "Which instruments need a visit.", "now-30d")
        .with_panel(figure("Instruments", f"count({_OPEN})").span(4))
        .with_panel(figure("Faulty", f"sum({_in_state('faulty')})", alarm_from=1).span(5))
        .with_panel(figure("To watch", f"sum({_in_state('watch')})", alarm_from=1).span(5))
        .with_panel(figure("Due for the laboratory", f"sum({_DUE})", alarm_from=1).span(5))
        .with_panel(
            figure("Newest measurement's age", f"time() - max({names.LAST_MEASURED})", unit="dtdurations").span(5)
        )
        .with_panel(_map())
        .with_panel(_open_faults())
        .with_panel(_worst_first())
        .with_panel(_rates("Rejected", "rejection_rate"))
        .with_panel(_rates("Rejected for reasons other than weather", "unexplained_rejection_rate"))
    )


def _link(field: str) -> dashboard.DashboardLink:
    return dashboard.DashboardLink("Open this instrument").url(_INSTRUMENT_URL % field)


def _linked(panel: table.Panel) -> table.Panel:
    return panel.override_by_name("instrument", panels.properties({"links": [_link("__value.raw").build()]}))


def _map() -> geomap.Panel:
    columns = [
        Column("Faulty", f"({_in_state('faulty')}) and on (instrument, site) {names.LATITUDE}"),
        Column("Latitude", f"max {_BY} ({names.LATITUDE})"),
        Column("Longitude", f"max {_BY} ({names.LONGITUDE})"),
    ]
    place = options.FrameGeometrySource().mode(common.FrameGeometrySourceMode.COORDS)
    # Size tells what colour does.
    style = {"color": {"field": "Faulty"}, "size": {"field": "Faulty", "min": 5, "max": 11, "fixed": 5}}
    markers = (
        options.MapLayerOptions()
        .type("markers")
        .name("Instruments")
        .location(place.latitude("Latitude").longitude("Longitude"))
        .config({"style": style | {"opacity": 0.8}, "showLegend": False})
        .tooltip(True)
    )
    return (
        geomap.Panel()
        .title("Sites")
        .description("Larger, red marks have a fault that nobody has in hand.")
        .datasource(panels.DATASOURCE)
        .targets([*panels.column_queries(columns)])
        .transformations(panels.joined(columns))
        .thresholds(panels.red_from(1, "blue"))
        .data_links([_link("__data.fields.instrument")])
        .view(geomap.MapViewConfig().id("fit").all_layers(True).zoom(6))
        .controls(geomap.ControlsOptions().show_zoom(True).show_attribution(True))
        .basemap(options.MapLayerOptions().type("osm-standard").name("Map"))
        .layers([markers])
        .tooltip(geomap.TooltipOptions().mode(TooltipMode.DETAILS))
        .span(12)
        .height(10)
    )


def _in_state(state: State) -> str:
    """1 for each instrument in that state, and 0 for the others."""
    return f"max {_BY} ({names.STATE.where(state=state)}) or 0 * {_RANK}"


def _open_faults() -> table.Panel:
    by = "by (instrument, site, fault)"
    raised = f"max {by} ({names.FAULT_RAISED})"
    columns = [
        Column("Raised", f"{raised} * 1000", "dateTimeAsIso"),
        Column("Began", f"min {by} ({names.FAULT_BEGAN}) * 1000", "dateTimeAsIso"),
        Column("In hand", f"max {by} ({names.FAULT_HANDLED}) or 0 * {raised}", "bool_yes_no"),
    ]
    return _linked(panels.rows("Open faults", columns))


def _worst_first() -> table.Panel:
    """The order and the states are those of the page."""
    state_code = " or ".join(
        f"{code} * max {_BY} ({names.STATE.where(state=state)})" for code, state in enumerate(STATES)
    )
    words = {code: (STATE_TITLES[state], _STATE_COLORS.get(state, "text")) for code, state in enumerate(STATES)}
    columns = [
        Column("Place", _RANK),
        Column("State", state_code),
        Column("Open faults", _OPEN),
        Column("Time to a limit", _TIME_LEFT, "dtdurations"),
        Column("Pointing error", level("total_error_deg"), "degree", 3),
        Column("Rejected", level("rejection_rate"), "percentunit"),
        Column("Not by weather", level("unexplained_rejection_rate"), "percentunit"),
        Column("Due for the laboratory", _DUE, "bool_yes_no"),
        Column("Largest drift of a channel", f"max {_BY} (abs({names.CHANNEL_LOSS}))", "percentunit", 1),
        Column("Optical depth", level("aod_500"), decimals=3),
        Column("Last heard", f"max {_BY} ({names.LAST_MEASURED}) * 1000", "dateTimeFromNow"),
        Column("Simulated", f"max {_BY} ({names.INFO.where(simulated='true')}) or 0 * {_RANK}", "bool_yes_no"),
    ]
    panel = _linked(panels.rows("Instruments, worst first", columns, rising=True)).span(24).height(12)
    in_words = {"mappings": panels.in_words(words), "custom.cellOptions": {"type": "color-text"}}
    return panel.override_by_name("State", panels.properties(in_words))


def _rates(title: str, quantity: str) -> timeseries.Panel:
    """The worst are chosen once, at the end of the range, so that the lines do not change from step to step."""
    selector = names.LEVEL.where(quantity=quantity)
    worst = f"topk({_WORST_SHOWN}, max by (instrument) (last_over_time({selector}[$__range] @ end())))"
    series = {"{{instrument}}": f"{panels.each_step(selector, 'instrument')} and {worst}"}
    panel = panels.lines(f"{title}: the worst {_WORST_SHOWN}", "percentunit", series)
    return panel.min(0).span_nulls(True).data_links([_link("__field.labels.instrument")])
