"""The variables of a signal's query. docs/configuration.md describes each."""

import re
from collections.abc import Iterable

from exporter.config.values import Duration, parse_duration
from exporter.labels import CLUSTER_LABELS, quote_name

SHORTEST_RATE_WINDOW = parse_duration("2m")  # two samples at Prometheus's default scrape interval
ENOUGH_SCRAPES = 0.8  # of the usual number. With fewer in its window, every rate() is too low
GUARD = re.compile(r"unless\s+on\s*\(\s*\)\s*\$scrape_gap")

_SCRAPES = "max{}(count_over_time(prometheus_build_info[$rate_window] {}))".format
_BEFORE = "offset 1h", "offset 1d"


def rate_window(step: int) -> Duration:
    """At least a step, so that no sample falls between two windows."""
    return Duration(max(step, SHORTEST_RATE_WINDOW))


def with_kept_labels(query: str, page_by: Iterable[str]) -> str:
    more = [quote_name(name) for name in dict.fromkeys(page_by) if name not in (*CLUSTER_LABELS, "signal")]
    return query.replace("$kept_labels", ", ".join(["$cluster_labels", *more]))


def expand(query: str, step: Duration, window: Duration) -> str:
    usual = " or ".join(_SCRAPES("", offset) for offset in _BEFORE)
    query = query.replace("$scrape_gap", f"({_SCRAPES('', '')} < {ENOUGH_SCRAPES} * ({usual}))")
    query = query.replace("$cluster_labels", ", ".join(CLUSTER_LABELS))
    for name, length in (("__rate_interval", window), ("__interval", step)):  # Grafana's
        query = re.sub(rf"\$(?:{name}\b|\{{{name}\}})", str(length), query)
    return query.replace("$rate_window", str(window))


def outage_query(window: Duration) -> str:
    """For each cluster that has too few scrapes in the window: their share of the usual number."""
    now, *before = (_SCRAPES(" by ($cluster_labels) ", offset) for offset in ("", *_BEFORE))
    usual = f"({' or '.join(before)})"
    return expand(f"({now} or 0 * {usual}) / {usual} < {ENOUGH_SCRAPES}", window, window)
