"""Tables. A column is a query and a style. The first sorts the rows."""

from string import ascii_uppercase
from typing import Any, TypeAlias

from grafana.source.board import Json
from grafana.source.links import LEGEND_TO_MATCHERS, TO_ITSELF, TO_STATUS_PAGE, RowLink, from_column
from grafana.source.panels import SCORES, colors, now, override, panel

Column: TypeAlias = tuple[str, Json]

SCORE_CELLS: Json = SCORES | {"custom.cellOptions": {"type": "color-background"}}
TIME_CELLS: Json = {"unit": "s", "custom.cellOptions": {"type": "color-text"}} | colors(
    "orange", (3 * 86400, "green")
)
WORD_CELLS: Json = {"custom.cellOptions": {"type": "color-text"}, "custom.width": 140}
# Grafana 12.2 renamed these options. Each version passes over the one that it doesn't know.
HIDDEN = {"custom.hidden": True, "custom.hideFrom.viz": True}
WRAPPED = {"custom.cellOptions": {"type": "auto", "wrapText": True}, "custom.wrapText": True}
# Any of these gives an instant query's one value, in a column that is named for it.
REDUCERS = ("max", "min")


def table(title: str, description: str, name: str, column: Column, **field: Any) -> Json:
    """A column for each label."""
    organize = _step("organize", excludeByName={"Time": True}, renameByName={"Value": name})
    target = now(column[0]) | {"format": "table"}
    return _table(title, description, [target], {name: column}, [organize], [], True, **field)


def incident_table(title: str, description: str, state: Column, **field: Any) -> Json:
    """A row for each incident, which links to it on the agent's status page."""
    names = {"anomaly_title": "Incident", "anomaly_page": "Labels", "anomaly_url": "Link"}
    order = {name: place for place, name in enumerate(["Value", *names])}
    organize = _step(
        "organize", excludeByName={"Time": True}, indexByName=order, renameByName=names | {"Value": "State"}
    )
    overrides = [override("Link", HIDDEN), override("Incident", WRAPPED | {"links": TO_STATUS_PAGE})]
    target = now(state[0]) | {"format": "table"}
    return _table(title, description, [target], {"State": state}, [organize], overrides, True, **field)


def listing(
    title: str,
    description: str,
    subject: str,
    columns: dict[str, Column],
    link: RowLink = TO_ITSELF,
    descending: bool = True,
    **field: Any,
) -> Json:
    """All labels in one column, `subject`, so that a row can link to what it stands for."""
    targets = [now(query) | {"legendFormat": ""} for query, _ in columns.values()]
    steps = [_step("renameByRegex", regex=old, renamePattern=new) for old, new in LEGEND_TO_MATCHERS]
    names = {"Field": subject}
    for name, letter, reducer in zip(columns, ascii_uppercase, REDUCERS, strict=False):
        steps.append(_step("reduce", reducers=[reducer]) | {"filter": {"id": "byRefId", "options": letter}})
        names[reducer.title()] = name
    steps += [_step("merge"), _step("organize", renameByName=names)]
    overrides = [override(name, {"custom.width": 120}) for name in columns]
    if link.rewrites:  # a link gets the text of a cell, so it needs a cell of its own
        copy = {"reducer": "lastNotNull", "include": [subject]}
        steps.append(_step("calculateField", mode="reduceRow", reduce=copy, alias="Link", timeSeries=False))
        mappings = [
            {"type": "regex", "options": {"pattern": old, "result": {"text": new}}}
            for old, new in link.rewrites
        ]
        overrides.append(override("Link", HIDDEN | {"mappings": mappings}))
    links = from_column(link.dashboard, "Link" if link.rewrites else subject)
    overrides.append(override(subject, WRAPPED | {"links": links}))
    return _table(title, description, targets, columns, steps, overrides, descending, **field)


def _step(kind: str, **options: object) -> Json:
    return {"id": kind, "options": options}


def _table(
    title: str,
    description: str,
    targets: list[Json],
    columns: dict[str, Column],
    steps: list[Json],
    overrides: list[Json],
    descending: bool,
    **field: Any,
) -> Json:
    """Defaults reach every cell. But a label is text, and `noValue` is meant for a table with no rows."""
    blanks = override("/.*/", {"noValue": ""}, by="byRegexp")
    numbers = [override(name, {"unit": "short"} | style) for name, (_, style) in columns.items()]
    order = [{"displayName": next(iter(columns)), "desc": descending}]
    options = {"showHeader": True, "cellHeight": "sm", "sortBy": order}
    field |= {"unit": "string", "overrides": [blanks, *numbers, *overrides]}
    return panel("table", title, description, targets, options, **field) | {"transformations": steps}
