"""PromQL that the dashboards share."""

TARGET = 'job=~"$job", instance=~"$instance"'
SIGNAL = 'signal!="", signal=~"$signal"'  # vmanomaly also writes anomaly_score, with no signal
SCORE = f"anomaly_score{{{SIGNAL}, {TARGET}}}"
TIME_LEFT = f"anomaly_time_to_capacity_seconds{{{SIGNAL}, {TARGET}}}"


def once(query: str) -> str:
    """One result, however many replicas and shards report it."""
    return f"max without (anomaly_replica, shard) ({query})"


def highs(selector: str) -> str:
    """For a graph, so that zooming out hides no spike."""
    return once(f"max_over_time({selector}[$__rate_interval])")


def peak(selector: str) -> str:
    """Over the dashboard's whole time range, so that a ranking picks the same series at every step."""
    return once(f"max_over_time({selector}[$__range] @ end())")
