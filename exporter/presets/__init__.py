"""Ready signals, host groups and fleets for common exporters, in the config's own schema."""

import re
from collections.abc import Collection
from functools import cache
from importlib.resources import files

from exporter.config.document import parse_document
from exporter.config.node import Node

NAMES = (
    "node",
    "kubernetes",
    "http",
    "blackbox",
    "prometheus",
    "postgresql",
    "redis",
    "nginx",
    "haproxy",
    "targets",
)
TARGETS, TARGETS_UP = "targets", "targets_up"  # the preset that comes with every other, and its signal


@cache
def preset(name: str) -> Node:
    return parse_document(files(__name__).joinpath(f"{name}.yaml").read_bytes(), f"preset {name}")


def metrics(name: str) -> set[str]:
    """The names that a preset selects. It writes each with braces, even empty ones."""
    queries = (str(signal.get("query").value) for signal in preset(name).get("signals").elements())
    return set(re.findall(r"([a-zA-Z_:][\w:]*)\{", " ".join(queries)))


def available(present: Collection[str]) -> list[str]:
    """The presets that select any of these metrics, apart from those that every exporter has."""
    telling = {metric for metric in present if metric != "up" and not metric.startswith("process_")}
    return [name for name in NAMES if metrics(name) & telling]
