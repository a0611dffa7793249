"""Gauges in Prometheus's text format. For a large network this is several times as fast as `prometheus_client`."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache

from streams.metrics import names
from streams.metrics.samples import Sample

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def escaped(label_value: str) -> str:
    return label_value.translate(_ESCAPES)


def heading(metric: names.Metric) -> str:
    return f"# HELP {metric} {metric.help}\n# TYPE {metric} {metric.type}\n"


def series_template(name: str, labels: Sequence[str]) -> str:
    """`name{label="%s",…}`, to be filled with escaped values."""
    pairs = ",".join(f'{label}="%s"' for label in labels)
    return f"{name}{{{pairs}}}"


def gauges_text(samples: Iterable[Sample]) -> bytes:
    """Each metric in one piece, in the order of `names.ALL`."""
    templates = {metric.name: series_template(metric.name, metric.labels) for metric in names.ALL}
    escaped_once = cache(escaped)
    lines = defaultdict(list)
    for metric, labels, value in samples:
        series = templates[metric.name] % tuple(map(escaped_once, labels))
        lines[metric.name].append(f"{series} {float(value)!r}\n")
    present = [metric for metric in names.ALL if metric.name in lines]
    return b"".join((heading(metric) + "".join(lines.pop(metric.name))).encode() for metric in present)
