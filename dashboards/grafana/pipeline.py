"""Whether messages flow."""

from grafana_foundation_sdk.builders import dashboard, stat

from dashboards.grafana import panels
from dashboards.grafana.panels import figure, lines
from streams.metrics import names


def pipeline() -> dashboard.Dashboard:
    throughput = {"handled": _rate(names.MESSAGES), "new or different": _rate(names.STORED)}
    buckets = f"max by (le) (rate({names.LATENCY}_bucket[$__rate_interval]))"
    latency = {f"{share:.0%} within": f"histogram_quantile({share}, {buckets})" for share in (0.5, 0.9, 0.99)}
    refused = {"refused": f"max(increase({names.DEAD_LETTERS}[1h]))"}
    return (
        panels.board("pipeline", "Whether messages flow.", "now-6h")
        .with_panel(_up("Database", names.DATABASE_UP).no_value("no metrics"))
        .with_panel(_up("Kafka", names.BROKER_UP).no_value("not in use"))
        .with_panel(figure("Dead letters in all", f"max({names.DEAD_LETTERS})"))
        .with_panel(figure("Instruments without metrics", f"max({names.OMITTED})", alarm_from=1))
        .with_panel(lines("Lag", "short", {"{{topic}}": f"max by (topic) ({names.LAG})"}).min(0))
        .with_panel(lines("Throughput", "mps", throughput).min(0))
        .with_panel(lines("Latency from sending to stored", "s", latency, span=8).min(0))
        .with_panel(lines("Dead letters, over the last hour", "short", refused, span=8).min(0))
        .with_panel(lines("Days awaiting diagnosis", "short", {"days": f"max({names.PENDING_DAYS})"}, span=8).min(0))
    )


def _rate(counter: names.Metric) -> str:
    """Each `serve` reports the one count in the store, so replicas must not be summed."""
    return f"max(rate({counter}[$__rate_interval]))"


def _up(title: str, gauge: names.Metric) -> stat.Panel:
    return figure(title, f"max({gauge})").mappings(panels.in_words({0: ("down", "red"), 1: ("up", "green")}))
