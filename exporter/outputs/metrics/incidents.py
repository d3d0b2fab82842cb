"""The samples for the system score of each page, and for the incidents that are open."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from detectors.scoring.scale import WARNING
from exporter.explain.incidents import description, pairs, title
from exporter.incidents.evidence import signal_shares
from exporter.incidents.incident import Incident
from exporter.incidents.situation import Situation
from exporter.monitors.result import MOST_CONTRIBUTIONS
from exporter.monitors.series.result import SeriesResult
from exporter.outputs.metrics.label_text import LONGEST_VALUE
from exporter.outputs.metrics.links import Links
from exporter.sources.block import Labels


class Sample(NamedTuple):
    family: str
    value: float
    source: Labels  # as a query gave them
    own: Labels = ()


def incident_samples(situation: Situation, signals: Sequence[SeriesResult], links: Links) -> Iterator[Sample]:
    if not situation.scores:  # the rule holds on to what it last saw
        return
    paging = {one.page: one for one in situation.open}
    for page, score in situation.scores.items():
        yield of_page("anomaly_system_score", round(score, 3), page)
        if score >= WARNING:
            for name, share in list(signal_shares(signals, page).items())[:MOST_CONTRIBUTIONS]:
                yield of_page("anomaly_system_contribution", round(share, 3), page, signal=name)
    for page in sorted({*situation.scores, *paging}):
        yield of_page("anomaly_incident_open", page in paging, page, **_named(page))
    for incident in paging.values():
        yield from _open(incident, situation.time, links)
    fixed = {one.signal.name: tuple(one.signal.labels.items()) for one in signals}
    for name, labels in sorted(situation.members):
        yield Sample("anomaly_in_incident", 1, labels, (("signal", name), *fixed.get(name, ())))


def _open(incident: Incident, now: float, links: Links) -> Iterator[Sample]:
    yield of_page(
        "anomaly_incident_info",
        incident.end >= now,
        incident.page,
        **_named(incident.page),
        anomaly_title=_cut(title(incident)),
        anomaly_text=_cut(description(incident)),
        anomaly_url=links.to_incident(incident),
        anomaly_dashboard=links.to_dashboard(incident),
    )
    for rank, cause in enumerate(incident.causes[:MOST_CONTRIBUTIONS], 1):
        own = ("rank", str(rank)), ("signal", cause.signal), *cause.fixed_labels.items()
        yield Sample("anomaly_cause", cause.score, tuple(cause.labels.items()), own)


def of_page(family: str, value: float, page: Labels, **own: str) -> Sample:
    """`page_by` may name the signal, which is a label of the agent's."""
    signal = {name: text for name, text in page if name == "signal"}
    return Sample(
        family, value, tuple(pair for pair in page if pair[0] != "signal"), tuple((signal | own).items())
    )


def _named(page: Labels) -> dict[str, str]:
    """One label for the whole page, so that the rules and Alertmanager need not know `page_by`."""
    return {"anomaly_page": pairs(dict(page))} if page else {}


def _cut(text: str) -> str:
    return text.encode(errors="replace")[:LONGEST_VALUE].decode(errors="ignore")
