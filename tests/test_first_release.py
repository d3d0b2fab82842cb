"""What a user of the first release has goes on working. Never change the files in first-release/."""

import re
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

from exporter.sources.block import Block, Grid
from tests.support import servers
from tests.support.agent import agent, command, samples
from tests.support.backfill import backfill
from tests.support.dashboards import scrape_config, scraped_twice

FIRST = Path(__file__).with_name("first-release")
SURFACE = (FIRST / "surface.txt").read_text().splitlines()


def test_no_line_of_its_surface_has_gone():
    assert set(SURFACE) - set(Path(__file__).with_name("surface.txt").read_text().splitlines()) == set()


def shop():
    """What the example config watches: half a day of three machines, a sample a minute."""
    grid = Grid((int(time.time()) // 60 - 660) * 60_000, 60_000, 720)
    random, series = np.random.default_rng(0), {}
    for instance in "abc":
        requests, idle = random.poisson(600, grid.length).cumsum(), random.normal(45, 1, grid.length).cumsum()
        for name, more, values in (
            ("checkout_seconds_count", {}, requests),
            ("checkout_seconds_bucket", {"le": "1"}, requests),
            ("checkout_seconds_bucket", {"le": "+Inf"}, requests),
            ("queue_messages_ready", {"queue": "mail"}, random.poisson(20, grid.length)),
            ("node_cpu_seconds_total", {"mode": "idle"}, idle),
            ("node_cpu_seconds_total", {"mode": "user"}, 60 * np.arange(1, grid.length + 1) - idle),
        ):
            series[tuple(({"__name__": name, "instance": instance, "job": "web"} | more).items())] = values
    return Block(list(series), grid, np.array(list(series.values()), float))


def test_its_example_config_scores_every_signal_host_and_member(tmp_path):
    with servers.prometheus(data=backfill(shop(), tmp_path)) as server:
        done = command(
            "run", "--once", "--config.file", FIRST / "config.example.yaml", "--prometheus.url", server.url
        )
    assert done.returncode == 0, done.stderr
    signals = "checkout_requests", "checkout_latency", "queue_length", "node_cpu"
    for metric, wanted in (
        *(("anomaly_score", {"signal": name}) for name in signals),
        ("anomaly_host_score", {"host_group": "checkout"}),
        ("anomaly_fleet_suspect", {"fleet": "web"}),
    ):
        found = samples(done.stdout, metric, **wanted)
        assert sorted(one.labels["instance"] for one in found) == list("abc"), wanted


@pytest.fixture(scope="module")
def prometheus():
    """It scrapes the demo, and has the first release's rules."""
    with agent("demo") as demo:
        config = scrape_config([demo.address])
        config |= {"global": {"evaluation_interval": "1s"}, "rule_files": [str(FIRST / "*.rules.yml")]}
        with servers.prometheus(config) as server:
            yield server


@pytest.fixture(scope="module")
def ask(prometheus):
    end = scraped_twice(prometheus, agents=1)
    return lambda query: [one["metric"] for one in prometheus.query(query, time=end)]


def test_its_metrics_are_all_exported(ask):
    listed = {line.removeprefix("metric ") for line in SURFACE if line.startswith("metric ")}
    assert listed - {one["__name__"] for one in ask('{__name__=~"anomaly_.+"}')} == set()


def test_its_dashboards_find_their_series_and_labels(ask):
    for query, read in yaml.safe_load((FIRST / "dashboard-queries.yaml").read_text()):
        found = ask(query)
        assert found, query
        for labels in found:
            of_services = labels.get("signal") in ("errors", "latency")  # the demo gives these no instance
            assert set(read) - labels.keys() <= ({"instance"} if of_services else set()), query


def test_its_rules_raise_the_faults_of_the_demo_with_their_details(prometheus):
    details = {
        "AnomalySystemIncident": r"Signal \w+ gives \S+% of the evidence, most of all at \w+=\w+",
        "AnomalySignalIncident": r"score 50 or more: \d+\. \S+% of the unusual series have \w+=\w+",
        "AnomalySeries": r"scores \d+ of 100\. It is \S+\. About \S+ was expected",
        "AnomalyHost": r"web-03 of group \w+ scores \d+ of 100\. Signal \w+ gives",
        "AnomalyFleetSuspect": r"web-07 differs .* \(p-value \S+\)\. .+ stands out",
    }

    def raised():
        alerts = prometheus.get("/api/v1/alerts").json()["data"]["alerts"]
        return {
            name
            for alert in alerts
            if (name := alert["labels"]["alertname"]) not in details
            or re.search(details[name], alert["annotations"]["description"])
        }

    servers.wait_until(lambda: raised() == details.keys(), 120, what="those alerts, and no other")
    groups = prometheus.get("/api/v1/rules").json()["data"]["groups"]
    assert [rule for group in groups for rule in group["rules"] if rule.get("lastError")] == []
