"""A dashboard in Grafana's classic JSON model, with its variables and annotations."""

from typing import Any, TypeAlias

from grafana.source.queries import highs, peak

Json: TypeAlias = dict[str, Any]

DATASOURCE = {"type": "prometheus", "uid": "${datasource}"}
TITLES = {"overview": "Overview", "series": "Series", "machines": "Hosts and fleets", "agent": "Agent health"}
COLUMNS = 24


def dashboard(
    name: str, description: str, variables: list[Json], marks: list[Json], *rows: tuple[int, list[Json]]
) -> Json:
    """A row is its height and its panels, which share the width by their `weight`."""
    source = {"type": "datasource", "name": "datasource", "label": "Data source", "query": "prometheus"}
    return {
        "id": None,
        "uid": f"anomaly-{name}",
        "title": f"Anomalies / {TITLES[name]}",
        "description": description,
        "tags": ["anomaly-exporter"],
        "schemaVersion": 39,
        "editable": False,
        "graphTooltip": 1,
        "refresh": "1m",
        "time": {"from": "now-3h", "to": "now"},
        "links": [
            {"type": "link", "title": title, "url": url(other), "icon": "dashboard", "keepTime": True}
            for other, title in TITLES.items()
            if other != name
        ],
        "templating": {"list": [source | {"refresh": 1}, *variables]},
        "annotations": {"list": marks},
        "panels": _laid_out(rows),
    }


def _laid_out(rows: tuple[tuple[int, list[Json]], ...]) -> list[Json]:
    placed: list[Json] = []
    top = 0
    for height, panels in rows:
        left, total = 0, sum(panel["weight"] for panel in panels)
        for panel in map(dict, panels):
            width = COLUMNS * panel.pop("weight") // total
            place = {"x": left, "y": top, "w": width, "h": height}
            placed.append({"id": len(placed) + 1, "gridPos": place, **panel})
            left += width
        top += height
    return placed


def choice(label: str, selector: str, everything: str = ".+") -> Json:
    """A variable over the values of a label."""
    return {
        "type": "query",
        "name": label,
        "label": label.replace("_", " ").capitalize(),
        "datasource": DATASOURCE,
        "query": f"label_values({selector}, {label})",
        "refresh": 2,
        "sort": 1,
        "multi": True,
        "includeAll": True,
        "allValue": everything,
        "current": {"selected": True, "text": ["All"], "value": ["$__all"]},
    }


def targets(matchers: str, everything: str = ".*") -> list[Json]:
    """The variables `job` and `instance`. A judged series may have neither label."""
    return [
        choice("job", f"{{{matchers}}}", everything),
        choice("instance", f'{{{matchers}, job=~"$job"}}', everything),
    ]


def annotation(name: str, query: str, color: str, **more: object) -> Json:
    return {
        "name": name,
        "titleFormat": name,
        "datasource": DATASOURCE,
        "enable": True,
        "iconColor": color,
        "expr": query,
        **more,
    }


def url(name: str) -> str:
    return f"/d/anomaly-{name}?${{datasource:queryparam}}"


LABELS = {
    "type": "textbox",
    "name": "labels",
    "label": "Labels",
    "description": 'PromQL matchers, such as pod="web-1", container="app". A link fills them in.',
    "query": "",
    "current": {"text": "", "value": ""},
}


def _identified(query: str) -> str:
    return f'label_replace({query}, "anomaly_id", "$1", "anomaly_url", ".*id=(.*)")'


def _marks(name: str, metric: str, color: str) -> Json:
    """An incident's title changes as it goes on, and each replica links to itself.

    Grafana would draw a mark for each, so one title and one link stand for all.
    """
    going_on = f"max by (anomaly_id) ({_identified(highs(metric))}) > 0"
    words = f"topk by (anomaly_id) (1, {_identified(peak(metric))})"
    return annotation(
        name,
        f"({going_on}) * on (anomaly_id) group_left (anomaly_page, anomaly_title, anomaly_url) {words}",
        color,
        textFormat="{{anomaly_title}} {{anomaly_url}}",
        tagKeys="anomaly_page",
    )


INCIDENTS = [
    _marks("Incident", "anomaly_incident_info", "red"),
    _marks("Wide change", "anomaly_wide_change_info", "orange"),
]
