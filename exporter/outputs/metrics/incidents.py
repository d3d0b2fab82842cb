"""The samples for the system score of each `page_by` group, and for incidents."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from typing import NamedTuple

from detectors.scoring.scale import WARNING
from exporter.explain.incidents import description, is_wide_change, pairs, title
from exporter.incidents.evidence import signal_shares
from exporter.incidents.incident import Incident
from exporter.incidents.situation import Situation
from exporter.monitors.result import MOST_CONTRIBUTIONS
from exporter.monitors.series.result import SeriesResult
from exporter.outputs.metrics.label_text import LONGEST_VALUE
from exporter.outputs.metrics.links import Links
from exporter.sources.block import Labels

# In seconds after an incident has resolved.
CLOSED_FOR = 86_400  # its page is exported as 0, since the rule holds on to a 1 that merely vanishes
ACCEPTED_FOR = 1800  # longer than Alertmanager gathers warnings


class Sample(NamedTuple):
    family: str
    value: float
    source: Labels  # as a query gave them
    own: Labels = ()


def incident_samples(
    situation: Situation, signals: Sequence[SeriesResult], links: Links, *, sharded: bool
) -> Iterator[Sample]:
    """Of two samples with the same labels, the later stands."""
    # With no scores, or while the tracker catches up, nothing is known. The rule holds on to what it saw.
    if all(situation.time * 1000 < one.grid.start - one.grid.step for one in signals):
        return
    yield from _scores(situation.scores, signals)
    paging = {one.page for one in situation.open if one.paged}
    for group in sorted(situation.scores.keys() - paging):
        yield of_page("anomaly_incident_open", 0, group, anomaly_page=_page_name(dict(group)))
    for incident, name in _page_names(situation.newest_first[::-1], sharded):
        yield from _page(incident, name, situation.time, links)
    for incident in situation.open:
        if is_wide_change(incident):
            words = _words(incident, _page_name(incident.labels), links)
            yield of_page("anomaly_wide_change_info", 1, incident.page, **words)
    fixed = {one.signal.name: tuple(one.signal.labels.items()) for one in signals}
    for name, labels in sorted(situation.members):
        yield Sample("anomaly_in_incident", 1, labels, (("signal", name), *fixed.get(name, ())))


def _scores(scores: Mapping[Labels, float], signals: Sequence[SeriesResult]) -> Iterator[Sample]:
    shares = signal_shares(signals, by_group=True) if max(scores.values(), default=0) >= WARNING else {}
    for group, score in scores.items():
        yield of_page("anomaly_system_score", round(score, 3), group)
        if score >= WARNING:
            for name, share in list(shares.get(group, {}).items())[:MOST_CONTRIBUTIONS]:
                yield of_page("anomaly_system_contribution", round(share, 3), group, signal=name)


def _page_names(incidents: Iterable[Incident], sharded: bool) -> Iterator[tuple[Incident, str]]:
    """The `anomaly_page` of each incident that paged: the first name that no other page had at that time.

    Shards may see different services of one incident, so they first try the name of the group alone.
    """
    taken_until: dict[str, float] = {}
    for incident in sorted((one for one in incidents if one.paged), key=lambda one: one.paged_at or 0):
        full = _page_name(incident.hurt | incident.labels)
        numbered = (f"{full} ({number})".strip() for number in count(2))
        names = chain([_page_name(incident.labels)] if sharded else [], [full], numbered)
        name = next(one for one in names if taken_until.get(one, 0) <= (incident.paged_at or 0))
        taken_until[name] = math.inf if incident.open else incident.resolved_at or 0
        yield incident, name


def _page(incident: Incident, name: str, now: float, links: Links) -> Iterator[Sample]:
    labels, since = tuple((incident.hurt | incident.labels).items()), now - (incident.resolved_at or 0)
    if incident.open or since <= CLOSED_FOR:
        yield of_page("anomaly_incident_open", incident.open, labels, anomaly_page=name)
        yield of_page("anomaly_incident_start_timestamp_seconds", incident.start, labels, anomaly_page=name)
    if incident.outcome == "accepted" and since <= ACCEPTED_FOR:
        yield of_page("anomaly_accepted_info", 1, labels, **_words(incident, name, links))
    if incident.open:
        yield of_page("anomaly_incident_info", incident.end >= now, labels, **_words(incident, name, links))
        for rank, cause in enumerate(incident.causes[:MOST_CONTRIBUTIONS], 1):
            own = ("rank", str(rank)), ("signal", cause.signal), *cause.fixed_labels.items()
            yield Sample("anomaly_cause", cause.score, tuple(cause.labels.items()), own)


def _words(incident: Incident, name: str, links: Links) -> dict[str, str]:
    return {
        "anomaly_page": name,
        "anomaly_title": _cut(title(incident)),
        "anomaly_text": _cut(description(incident)),
        "anomaly_url": links.to_incident(incident),
        "anomaly_dashboard": links.to_dashboard(incident),
    }


def of_page(family: str, value: float, page: Labels, **own: str) -> Sample:
    """A page's labels may name the signal, which is a label of the agent's."""
    own = {name: text for name, text in page if name == "signal"} | own
    source = tuple(pair for pair in page if pair[0] != "signal")
    return Sample(family, value, source, tuple(pair for pair in own.items() if pair[1]))


def _page_name(labels: Mapping[str, str]) -> str:
    """One label for all of a page's, so that the rules and Alertmanager need not know their names."""
    return _cut(pairs(dict(sorted(labels.items()))))


def _cut(text: str) -> str:
    return text.encode(errors="replace")[:LONGEST_VALUE].decode(errors="ignore")
