"""Queries that are asked only when there is something to explain. Without their metrics they give nothing."""

from exporter.labels import CLUSTER_LABELS

EVENT_SECONDS = 600  # how long an event shows in its query


def _renamed(query: str, **names: str) -> str:
    for new, old in names.items():
        query = f'label_replace({query}, "{new}", "$1", "{old}", "(.+)")'
    return query


def _calls(selector: str, client: str, server: str) -> str:
    pairs = f"group by ({client}, {server}) (rate({selector}[1h]) > 0)"
    return f"group by (client, server) ({_renamed(pairs, client=client, server=server)})"


def _recent(times: str, by: str) -> str:
    return f"max by ({', '.join(CLUSTER_LABELS)}, {by}) ({times}) > time() - {EVENT_SECONDS}"


CALLS = " or ".join(
    [
        _calls("traces_service_graph_request_total", "client", "server"),  # Tempo and OpenTelemetry
        _calls('istio_requests_total{reporter="source"}', "source_workload", "destination_workload"),
        _calls('response_total{direction="outbound"}', "deployment", "dst_deployment"),  # Linkerd
    ]
)

# Each value is the time of an event. `workload` is as in the kubernetes preset.
_REPLICA_SETS = 'label_replace(kube_replicaset_created, "workload", "$1", "replicaset", "(.+)-[^-]+")'
_CONTAINERS = (
    "label_replace(kube_pod_container_state_started"
    " and on (cluster, namespace, pod, container) kube_pod_container_status_restarts_total > 0,"
    ' "workload", "$1", "pod", "(.+?)((-[^aeiouy-]{6,10})?-[^aeiouy-]{5,15}|-[0-9]+)?")'
)
_PROCESSES = "process_start_time_seconds unless on (job, instance) anomaly_exporter_build_info"
EVENTS = {
    "deploy": _recent(_REPLICA_SETS, "namespace, workload"),
    "restart": f"{_recent(_CONTAINERS, 'namespace, workload, container')}"
    f" or {_recent(_PROCESSES, 'job, instance')}",
    "reboot": _recent("node_boot_time_seconds", "instance"),
}
