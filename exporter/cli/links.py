"""The addresses that go into notifications."""

import socket
from argparse import Namespace
from urllib.parse import urlsplit

from exporter.outputs.metrics.links import Links


def links(options: Namespace, served: str) -> Links:
    """An agent that listens on every address goes by its machine's name, as Prometheus does."""
    everywhere = options.web_listen_address.rpartition(":")[0] in ("", "0.0.0.0", "[::]")
    parts = urlsplit(served)
    own = f"{parts.scheme}://{socket.gethostname()}:{parts.port}" if everywhere and served else served
    return Links(options.web_external_url or own, options.grafana_url or "")
