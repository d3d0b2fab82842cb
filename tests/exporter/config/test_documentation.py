"""The reference pages and the example config say what the code does."""

import re
from dataclasses import MISSING, fields
from pathlib import Path

import pytest

from detectors.series.table import DETECTORS
from exporter.cli.main import main
from exporter.config import document, schema
from exporter.config.assemble import parse_config
from exporter.config.connection import Connection
from exporter.config.loader import parse
from exporter.labels import RESERVED
from exporter.outputs.metrics.families import FAMILIES
from exporter.outputs.metrics.health import PHASES
from tests.support.agent import samples
from tests.support.simulation import DAY, Backend, Simulation, block, healthy, labels

ROOT = Path(__file__).parents[3]
REQUIRED = {
    schema.Signal: "name: a\nquery: a",
    schema.HostGroup: "name: a\nsignals: [a]",
    schema.Fleet: "name: a\nsignals: [a]",
}


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def section(name, heading):
    return re.search(rf"^#+ {heading}\n(.*?)(^#|\Z)", page(name), re.M | re.S)[1]


def table(name, heading):
    """The cells of the first table under a heading, by the code in their first column."""
    rows = re.search(rf"^#+ {heading}\n.*?^\|---.*?\n(.*?)(\n\n|\Z)", page(name), re.M | re.S)[1].splitlines()
    cells = [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]
    return {key: rest for first, *rest in cells for key in re.findall("`(.+?)`", first)}


@pytest.mark.parametrize(
    ("heading", "record"),
    [
        ("Top level", schema.Config),
        ("Signals", schema.Signal),
        ("Host groups", schema.HostGroup),
        ("Fleets", schema.Fleet),
        ("Limits", schema.Limits),
    ],
)
def test_every_key_is_listed_with_its_default(heading, record):
    rows, required = table("configuration", heading), REQUIRED.get(record, "")
    keys = [field for field in fields(record) if field.init]
    assert rows.keys() == {field.name for field in keys}
    for field in keys:
        shown = rows[field.name][0]
        if field.default is field.default_factory is MISSING:
            assert shown == "required"
        elif shown:
            assert (
                getattr(parse(f"{required}\n{field.name}: {shown.strip('`')}", "docs", record), field.name)
                == field.default
            )
        else:
            assert field.default in (None, "", (), MISSING, schema.Limits()), field.name


def test_every_detector_and_variable_is_listed():
    assert set(re.findall(r"\[`(\w+)`\]", section("configuration", "Detectors"))) == DETECTORS.keys()
    listed = re.findall(r"\$\w+", section("configuration", "Variables in a query"))
    assert {"$rate_window", "$scrape_gap", "$cluster_labels", "$shard"} <= set(listed)
    query = " ".join(set(listed) - {"$shard"})
    assert "$" not in parse_config(f"signals: [{{name: a, query: '{query}'}}]").signal("a").promql


def test_every_metric_state_and_reserved_label_is_listed():
    agent = Simulation(
        "signals: [{name: s, query: q}]", Backend({"q": block(labels("a"), healthy(1, DAY))})
    ).run()
    own = set(re.findall(r"^# TYPE (anomaly_exporter_\w+)", agent.text(), re.M))
    listed = dict(re.findall(r"`(anomaly_\w+)(?:\{(.*?)\})?`", page("metrics").partition("## Labels")[0]))
    assert listed.keys() - {"anomaly_page"} == own | FAMILIES.keys()
    for name in re.findall(r"`(anomaly_\w+)", section("metrics", "Series").partition("These exist")[0]):
        assert samples(agent.text(), name)[0].labels.keys() == {
            "signal",
            "instance",
            "job",
            *re.findall(r"\w+", listed[name]),
        }
    assert set(re.findall(r"`(\w+)`", page("metrics").partition("The reserved names are")[2])) == RESERVED
    assert table("operating", "States").keys() == set(PHASES)


@pytest.mark.parametrize("command", ["run", "demo", "init", "check", "backtest", "explain"])
def test_every_flag_is_listed(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"^  (--[\w.-]+)", capsys.readouterr().out, re.M))
    listed = table("commands", "Commands")[command][0]
    if command in ("backtest", "explain"):
        listed += section("commands", "Commands").partition("The last two")[2]
    assert set(re.findall(r"--[\w.-]+", listed)) == flags - {"--log.level", "--log.format"}


def test_every_key_of_the_connection_is_listed_with_its_default():
    rows = table("connecting", "Keys")
    assert rows.keys() == {field.name for field in fields(Connection) if field.init}
    for key, (shown, _) in rows.items():
        if shown.startswith("`"):
            given = parse(f"url: http://a\n{key}: {shown.strip('`')}", "docs", Connection)
            assert getattr(given, key) == getattr(Connection, key)


def test_the_stated_limits():
    for line in (
        f"history, or a backtest from Prometheus: {schema.MOST_HISTORY_STEPS:,} steps",
        f"{document.MAX_BYTES >> 20} MiB, {document.MAX_DEPTH} levels deep, {document.MAX_VALUES:,} values",
    ):
        assert line in section("operating", "Limits")


@pytest.mark.parametrize(
    "name", ["configuration", "connecting", "scaling", "quieting", "capacity", "incidents"]
)
def test_the_examples_in_the_docs_load(name):
    examples = re.findall(r"```yaml\n(.*?)```", page(name), re.S)
    configs = [parse_config(example) for example in examples if "_file" not in example]
    assert configs
    assert all(config.prometheus or config.signals for config in configs)


def test_the_example_config_changes_a_preset_and_keeps_its_query():
    config = parse_config((ROOT / "config.example.yaml").read_text("utf-8"))
    assert config.signal("node_cpu").min_deviation == 0.2
    assert "node_cpu_seconds_total" in config.signal("node_cpu").query
    assert config.signal("queue_length").method.detectors["tukey"].k == 4
