"""Which service a series is about, and who calls whom."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from exporter.incidents.report import Reading

SERVICE_LABELS = ("service", "service_name", "workload", "deployment", "app", "job")


@dataclass(frozen=True)
class CallGraph:
    calls: Sequence[tuple[str, str]] = ()  # client and server
    labels: Sequence[str] = SERVICE_LABELS  # the first with a service's name as its value counts
    _reached: dict[str, set[str]] = field(default_factory=dict, compare=False)

    @cached_property
    def names(self) -> set[str]:
        return {name for call in self.calls for name in call}

    def service(self, labels: Mapping[str, str]) -> str:
        """Empty if the graph does not have it."""
        values = (labels[name] for name in self.labels if name in labels)
        # OpenTelemetry writes a job as namespace/name.
        names = (name for value in values for name in (value, value.rpartition("/")[2]))
        return next((name for name in names if name in self.names), "")

    def callees(self, service: str) -> set[str]:
        """The others that it calls, directly or not."""
        if service not in self._reached:
            reached, edge = set[str](), {service}
            while edge := {server for client in edge for server in self._servers[client]} - reached:
                reached |= edge
            self._reached[service] = reached - {service}
        return self._reached[service]

    @cached_property
    def _servers(self) -> defaultdict[str, list[str]]:
        servers = defaultdict[str, list[str]](list)
        for client, server in self.calls:
            servers[client].append(server)
        return servers


def is_same_thing(one: Reading, other: Reading) -> bool:
    """Whether two symptoms are of one service: by the call graph, or since one has all the other's labels."""
    if one.service and one.service == other.service:
        return True
    own, its = (
        {pair for pair in each.symptom.labels.items() if pair[0] != "__name__"} for each in (one, other)
    )
    return bool(own and its) and (own <= its or its <= own)
