"""The building blocks that the three dashboards share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from streams.metrics import names

TAG = "aureole"
DATASOURCE = common.DataSourceRef(type_val="prometheus", uid="${datasource}")
MIN_INTERVAL = "1m"  # two scrapes


class Column(NamedTuple):
    title: str
    expr: str
    unit: str = "none"
    decimals: int = 0


def board(name: str, description: str, since: str) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("Aureole").type(model.DashboardLinkType.DASHBOARDS).tags([TAG]).keep_time(False)
    return (
        dashboard.Dashboard(f"Aureole: {name}")
        .uid(f"aureole-{name}")
        .description(description)
        .tags([TAG])
        .timezone("utc")
        .time(since, "now")
        .refresh("1m")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.include_vars(True))
        .with_variable(dashboard.DatasourceVariable("datasource").label("Prometheus").type("prometheus"))
    )


def each_step(selector: object, by: str) -> str:
    """A backfill has one sample a day, which a plain selector would miss at most steps."""
    return f"max by ({by}) (last_over_time({selector}[$__interval]))"


def level(quantity: str) -> str:
    return f"max by (instrument, site) ({names.LEVEL.where(quantity=quantity)})"


def query(expr: str, legend: str = "", ref_id: str = "A") -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(DATASOURCE).ref_id(ref_id).expr(expr).legend_format(legend).range()


def legend() -> options.VizLegendOptions:
    return options.VizLegendOptions().show_legend(True).display_mode(common.LegendDisplayMode.LIST)


def lines(title: str, unit: str, series: Mapping[str, str], span: int = 12) -> timeseries.Panel:
    """`series` maps each legend to its query."""
    return (
        timeseries.Panel()
        .title(title)
        .datasource(DATASOURCE)
        .interval(MIN_INTERVAL)
        .targets([query(expr, name, _ref_id(n)) for n, (name, expr) in enumerate(series.items())])
        .unit(unit)
        .legend(legend())
        .tooltip(options.VizTooltipOptions().mode(common.TooltipDisplayMode.MULTI).sort(common.SortOrder.DESCENDING))
        .span(span)
        .height(8)
    )


def figure(title: str, expr: str, *, unit: str = "none", alarm_from: float | None = None) -> stat.Panel:
    return (
        stat.Panel()
        .title(title)
        .datasource(DATASOURCE)
        .with_target(query(expr).instant())
        .unit(unit)
        .reduce_options(options.ReduceDataOptions().calcs(["lastNotNull"]))
        .graph_mode(common.BigValueGraphMode.NONE)
        .thresholds(red_from(alarm_from, "text"))
        .span(6)
        .height(4)
    )


def red_from(value: float | None, otherwise: str) -> dashboard.ThresholdsConfig:
    steps = [model.Threshold(color=otherwise), *([] if value is None else [model.Threshold(value, "red")])]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)


def in_words(words: Mapping[int, tuple[str, str]]) -> list[model.ValueMapping]:
    """Each value's text and colour."""
    results = {str(value): model.ValueMappingResult(text=text, color=color) for value, (text, color) in words.items()}
    return [model.ValueMap(options=results)]


def column_queries(columns: Sequence[Column]) -> list[prometheus.Dataquery]:
    """The first column decides the rows, and the others fill their gaps with NaN.

    An empty answer has no labels. Grafana would then merge by time alone, comparing each row with every other.
    """
    first = columns[0].expr
    filled = [first, *(f"({one.expr}) or ({first}) * NaN" for one in columns[1:])]
    return [query(expr, ref_id=_ref_id(n)).instant().format(PromQueryFormat.TABLE) for n, expr in enumerate(filled)]


def joined(columns: Sequence[Column], *, rising: bool = False) -> list[model.DataTransformerConfig]:
    """One row for each set of labels, in the order of the first column."""
    fields = [f"Value #{_ref_id(n)}" for n in range(len(columns))] if len(columns) > 1 else ["Value"]
    layout = {
        "excludeByName": {"Time": True},
        "renameByName": {field: column.title for field, column in zip(fields, columns, strict=True)},
    }
    steps = {"merge": {}, "sortBy": {"sort": [{"field": fields[0], "desc": not rising}]}, "organize": layout}
    return [model.DataTransformerConfig(id_val=name, options=values) for name, values in steps.items()]


def rows(title: str, columns: Sequence[Column], *, rising: bool = False) -> table.Panel:
    panel = table.Panel().title(title).datasource(DATASOURCE).targets([*column_queries(columns)])
    panel.filterable(True).cell_options(common.TableAutoCellOptions())
    blank = model.DashboardSpecialValueMapOptions(model.SpecialValueMatch.NA_N, model.ValueMappingResult(text="–"))
    panel.mappings([model.SpecialValueMap(options=blank)])
    for column in columns:
        panel.override_by_name(column.title, properties({"unit": column.unit, "decimals": column.decimals}))
    return panel.transformations(joined(columns, rising=rising)).span(12).height(10)


def properties(values: Mapping[str, object]) -> list[model.DynamicConfigValue]:
    return [model.DynamicConfigValue(id_val=name, value=value) for name, value in values.items()]


def _ref_id(index: int) -> str:
    return chr(ord("A") + index)
