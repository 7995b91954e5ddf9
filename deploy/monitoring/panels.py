"""The three kinds of panel that the dashboards use, and the queries that recur."""

from itertools import count
from string import ascii_uppercase

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.models import common as terms
from grafana_foundation_sdk.models import dashboard as models
from grafana_foundation_sdk.models.prometheus import PromQueryFormat
from grafana_foundation_sdk.models.table import Options as TableOptions

from openbell.tools.launcher.grafana import DATASOURCE

Panel = timeseries.Panel | stat.Panel | table.Panel

WIDTH = 24
PER_SECOND = "cps"
WINDOW = "$__rate_interval"
PROCESS = "{{service}} {{instance}}"

_SOURCE = terms.DataSourceRef("prometheus", "${datasource}")


def metric(name: str, *labels: str) -> str:
    return f"openbell_{name}{{" + ",".join(['job="openbell"', *labels]) + "}"


def rate(name: str, *labels: str, by: str = "") -> str:
    return f"{summed(by)}(rate({metric(name, *labels)}[{WINDOW}]))"


def in_range(name: str, *labels: str, by: str = "") -> str:
    """How many there were in the time that the dashboard shows."""
    return f"round({summed(by)}(increase({metric(name, *labels)}[$__range])))"


def quantile(share: float, name: str, by: str = "") -> str:
    return f"histogram_quantile({share}, {rate(f'{name}_bucket', by=f'le, {by}'.strip(', '))})"


def graph(
    title: str, description: str, unit: str, queries: dict[str, str], *, log: bool = False
) -> Panel:
    """`queries` is by legend."""
    panel = timeseries.Panel().height(8).line_width(1).fill_opacity(0 if log else 8)
    panel.legend(
        common.VizLegendOptions()
        .show_legend(True)
        .display_mode(terms.LegendDisplayMode.LIST)
        .placement(terms.LegendPlacement.BOTTOM)
    )
    panel.tooltip(
        common.VizTooltipOptions()
        .mode(terms.TooltipDisplayMode.MULTI)
        .sort(terms.SortOrder.DESCENDING)
    )
    if log:
        scale = common.ScaleDistributionConfig().type(terms.ScaleDistribution.LOG).log(10)
        panel.scale_distribution(scale)
    else:
        panel.axis_soft_min(0)
    return _fill(panel, title, description, unit, [_query(*q).range() for q in queries.items()])


def figure(title: str, description: str, unit: str, query: str, *, red_from: float = 0) -> Panel:
    """One number, as it is now. With `red_from` it is green or red, and otherwise plain."""
    steps = [models.Threshold(None, "green" if red_from else "text")]
    steps += [models.Threshold(red_from, "red")] if red_from else []
    panel = stat.Panel().height(4).graph_mode(terms.BigValueGraphMode.NONE)
    panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
    panel.thresholds(dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE).steps(steps))
    return _fill(panel, title, description, unit, [_query(title, query).instant()])


def listing(title: str, description: str, unit: str, query: str, value: str | None) -> Panel:
    """A row for each series, as it is now. `value` heads the last column, if one is wanted."""
    columns = {
        "excludeByName": {"Time": True, "Value": value is None},
        "renameByName": {"Value": value or ""},
    }
    panel = table.Panel().height(8).no_value("None").cell_options(terms.TableAutoCellOptions())
    if isinstance(options := panel.build().options, TableOptions):
        options.footer = None  # The builder adds one, which Grafana's schema no longer has.
    panel.with_transformation(models.DataTransformerConfig("organize", options=columns))
    target = _query("", query).instant().format(PromQueryFormat.TABLE)
    return _fill(panel, title, description, unit, [target])


def board(name: str, description: str, rows: dict[str, list[list[Panel]]]) -> dashboard.Dashboard:
    """Under each heading come lines of panels, which share the width equally."""
    source = dashboard.DatasourceVariable("datasource").label("Prometheus").type("prometheus")
    variable = source.build()  # The builder adds what only an interval variable may have.
    variable.auto = variable.auto_count = variable.auto_min = None
    others = dashboard.DashboardLink("Openbell").type(models.DashboardLinkType.DASHBOARDS)
    whole = (
        dashboard.Dashboard(f"Openbell: {name}")
        .uid(f"openbell-{name.lower().replace(' ', '-')}")
        .description(description)
        .tags(["openbell"])
        .time("now-15m", "now")
        .refresh("5s")
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .with_variable(source.current(models.VariableOption(True, "Openbell", DATASOURCE)))
        .link(others.tags(["openbell"]).keep_time(True).include_vars(True))
    )
    ids = count(1)
    for heading, lines in rows.items():
        whole.with_row(dashboard.Row(heading).id(next(ids)))
        for line in lines:
            assert WIDTH % len(line) == 0, f"a line under {heading} does not fill the width"
            for panel in line:
                whole.with_panel(panel.id(next(ids)).span(WIDTH // len(line)))
    return whole


def summed(by: str) -> str:
    return f"sum by ({by}) " if by else "sum"


def _query(legend: str, expression: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(_SOURCE).expr(expression).legend_format(legend)


def _fill(
    panel: Panel, title: str, description: str, unit: str, queries: list[prometheus.Dataquery]
) -> Panel:
    for letter, query in zip(ascii_uppercase, queries, strict=False):
        panel.with_target(query.ref_id(letter))
    return panel.title(title).description(description).unit(unit).datasource(_SOURCE)
