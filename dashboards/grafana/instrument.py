"""One instrument's drift, faults and rejections."""

from collections import defaultdict

from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import dashboard, statetimeline, table, timeseries
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model

from dashboards.grafana import panels
from dashboards.grafana.panels import Column, each_step
from processors.health.fault_list import FAULTS
from processors.health.quantities import QUANTITIES
from streams.metrics import names
from streams.notices import links
from streams.settings import Settings

# Grafana's own escaping of a quote makes `=` match nothing. PromQL's raw strings need no escaping.
_CHOSEN = "instrument=`${instrument:raw}`"
_GRAFANA_UNITS = {"": "none", "°": "degree", "%": "percentunit"}
_DASHED_RED = {
    "custom.lineStyle": {"fill": "dash", "dash": [10, 10]},
    "custom.showPoints": "never",
    "color": {"mode": "fixed", "fixedColor": "red"},
}
_EDGE_OF_A_BAND = {
    "custom.lineStyle": {"fill": "dot", "dash": [0, 6]},
    "custom.showPoints": "never",
    "custom.hideFrom": {"legend": True, "tooltip": False, "viz": False},
    "color": {"mode": "fixed", "fixedColor": "gray"},
}


def instrument(settings: Settings) -> dashboard.Dashboard:
    chooser = (
        dashboard.QueryVariable("instrument")
        .label("Instrument")
        .datasource(panels.DATASOURCE)
        .query(f"label_values({names.INFO}, instrument)")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )
    page = links.instrument_url(settings, "") + "${instrument:percentencode}"
    board = (
        panels.board("instrument", "What is wrong with one instrument, and since when.", "now-30d")
        .with_variable(chooser)
        .link(dashboard.DashboardLink("Scans and sky map").type(model.DashboardLinkType.LINK).url(page))
        .annotation(_marks("Faults", names.FAULT_RAISED, "Raised: {{fault}}", "red"))
        .annotation(_marks("Maintenance", names.MAINTAINED, "Maintenance at {{site}}", "blue"))
        .with_panel(_calibration())
        .with_panel(_channels())
        .with_panel(_faults())
        .with_panel(_outlook())
        .with_panel(_daily("Verdicts, over the last day", names.RESULTS, "verdict"))
        .with_panel(_daily("Reasons to reject or mask, over the last day", names.REASONS, "reason"))
    )
    for heading, quantities in _rows().items():
        board.with_row(dashboard.Row(heading))
        for quantity in quantities:
            board.with_panel(_drift(quantity))
    return board


def _rows() -> dict[str, list[str]]:
    """Each quantity under the first fault that it is evidence for."""
    rows = defaultdict(list)
    for name in QUANTITIES:
        shown = [fault for fault in FAULTS.values() if any(quantity.name == name for quantity in fault.quantities)]
        rows[shown[0].title if shown else "Rejections, calibration and aerosol"].append(name)
    return rows


def _of_chosen(metric: names.Metric, quantity: str = "") -> str:
    others = f', quantity="{quantity}"' if quantity else ""
    return f"{metric}{{{_CHOSEN}{others}}}"


def _marks(name: str, moment: names.Metric, title: str, color: str) -> dashboard.AnnotationQuery:
    return (
        dashboard.AnnotationQuery()
        .name(name)
        .datasource(panels.DATASOURCE)
        .expr(each_step(_of_chosen(moment), ", ".join(moment.labels)) + " * 1000")
        .use_value_for_time(True)
        .step(panels.MIN_INTERVAL)
        .title_format(title)
        .icon_color(color)
        .enable(True)
    )


def _calibration() -> timeseries.Panel:
    loss = each_step(_of_chosen(names.CHANNEL_LOSS), "wavelength_nm, detector")
    band = "2 * " + each_step(_of_chosen(names.CHANNEL_UNCERTAINTY), "wavelength_nm, detector")
    series = {
        "{{wavelength_nm}} nm {{detector}}": loss,
        "{{wavelength_nm}} nm {{detector}}, at most": f"{loss} + {band}",
        "{{wavelength_nm}} nm {{detector}}, at least": f"{loss} - {band}",
    }
    return (
        panels.lines("Light lost by each channel", "percentunit", series, span=16)
        .description("The dotted lines lie two standard deviations from each channel's loss, as known at the time.")
        .height(10)
        .span_nulls(True)
        .override_by_regexp("/.*, at (most|least)$/", panels.properties(_EDGE_OF_A_BAND))
    )


def _channels() -> table.Panel:
    def now(metric: names.Metric) -> str:
        return f"max by (wavelength_nm, detector) ({_of_chosen(metric)})"

    columns = [
        Column("Light lost", now(names.CHANNEL_LOSS), "percentunit", 1),
        Column("Uncertainty", now(names.CHANNEL_UNCERTAINTY), "percentunit", 1),
    ]
    return panels.rows("Calibration now", columns).span(8)


def _faults() -> statetimeline.Panel:
    colors = {"faulty": "red", "healthy": "green", "not_evaluated": "gray"}
    words = {value: (state.replace("_", " "), colors[state]) for state, value in names.FAULT_STATES.items()}
    return (
        statetimeline.Panel()
        .title("Faults")
        .datasource(panels.DATASOURCE)
        .interval(panels.MIN_INTERVAL)
        .with_target(panels.query(each_step(_of_chosen(names.FAULT_STATE), "fault"), "{{fault}}"))
        .mappings(panels.in_words(words))
        .span_nulls(True)
        .show_value(common.VisibilityMode.AUTO)
        .legend(panels.legend().show_legend(False))
        .tooltip(options.VizTooltipOptions().mode(common.TooltipDisplayMode.SINGLE).sort(common.SortOrder.NONE))
        .span(12)
        .height(10)
    )


def _outlook() -> table.Panel:
    def now(metric: names.Metric) -> str:
        return f"max by (site, quantity) ({_of_chosen(metric)})"

    columns = [
        Column("Measured", now(names.MEASURED) + " * 1000", "dateTimeFromNow"),
        Column("Level", now(names.LEVEL), decimals=3),
        Column("Scatter", now(names.SCATTER), decimals=3),
        Column("Trend a day", now(names.TREND), decimals=4),
        Column("Time to its limit", now(names.TIME_TO_LIMIT), "dtdurations"),
    ]
    return panels.rows("Levels", columns)


def _daily(title: str, counts: names.Metric, by: str) -> timeseries.Panel:
    """What a count has gained in a day. `increase` would miss a backfill, with its one sample a day."""

    def count(function: str, window: str) -> str:
        return f"max by (kind, {by}) ({function}({_of_chosen(counts)}{window}))"

    before = "[30d] offset 1d"
    now = count("last_over_time", "[1d]")
    known_before = f"last_over_time({_of_chosen(names.INFO)}{before})"
    # A series that is new began at 0, unless the instrument itself is new to Prometheus and brought its past along.
    then = (
        f"{count('last_over_time', before)} or (0 * {now} and on () {known_before}) or {count('min_over_time', '[1d]')}"
    )
    series = {f"{{{{{by}}}}}": f"sum by ({by}) (clamp_min({now} - ({then}), 0))"}
    stacked = options.StackingConfig().mode(common.StackingMode.NORMAL)
    return panels.lines(title, "none", series).interval("1h").min(0).stacking(stacked).fill_opacity(60)


def _drift(quantity: str) -> timeseries.Panel:
    def of(metric: names.Metric, by: str) -> str:
        return each_step(_of_chosen(metric, quantity), by)

    # Level and limits share a query, since not every quantity has a limit.
    bounds = f'label_replace({of(names.LIMIT, "site, bound")}, "line", "$1 limit", "bound", "(.+)")'
    level = f'label_replace({of(names.LEVEL, "site")}, "line", "level", "", "")'
    series = {"latest, {{site}}": of(names.LATEST, "site"), "{{line}}, {{site}}": f"{level} or {bounds}"}
    unit = _GRAFANA_UNITS.get(QUANTITIES[quantity].unit, f"suffix:{QUANTITIES[quantity].unit}")
    dots = {"custom.drawStyle": "points", "custom.pointSize": 4}
    return (
        panels.lines(QUANTITIES[quantity].title, unit, series)
        .span_nulls(True)
        .override_by_query("A", panels.properties(dots))
        .override_by_regexp("/^(low|high) limit, .*/", panels.properties(_DASHED_RED))
    )
