"""Finds the series that belong to one open incident, and which of them came first."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping

import numpy as np
from msgspec.structs import asdict, replace

from detectors.scoring.scale import MAJOR
from exporter.incidents.causes import MOST_CAUSES, Ranking, Suspects, in_common, shown_labels
from exporter.incidents.context import nearest_events
from exporter.incidents.hurt import culprit_first
from exporter.incidents.incident import Cause, Common, Event, Incident
from exporter.incidents.lifecycle import SETTLING
from exporter.incidents.report import Key
from exporter.incidents.state import Open
from exporter.incidents.step import Mover, Step
from exporter.monitors.series.result import SeriesResult

EARLIEST = 3600  # seconds. What changed longer before the start is another matter
MOST_RANKED = 5000  # about a second's work
# The least weight of a symptom that is hurt: that of a very clear rise in latency. The ranking gives it less
# if it has happened before.
HURT_WEIGHT = 0.7


class Diagnosis:
    """Causes are ranked while an incident settles. What changes later is an effect, or another matter."""

    def __init__(self, stored: Incident | None = None) -> None:
        self._causes: dict[Key, Cause] = {}  # the likeliest first
        self._events: list[Event] | None = None
        self._common: list[Common] = []
        self._stored = stored if stored and stored.causes else None  # a restart leaves its causes as they are
        self.members: set[Key] = set()  # the series whose warnings it stands for
        self._signals, self._instances = set(stored.signals if stored else ()), set[str]()
        self._note_instances(one.labels for one in (stored.causes if stored else ()))

    def add_step(self, one: Open, step: Step, owners: Mapping[Key, str]) -> None:
        """`owners` has the open incident that each series belongs to, if any."""
        is_calm = step.time - one.incident.end >= max([step.length, *(hurt.first.step for hurt in one.hurts)])
        if is_calm and (self._causes or self._stored):
            return
        own = one.incident.id
        movers = [each for each in step.movers[one.incident.page] if owners.get(each.key, own) == own]
        self.members.update(hurt.key for hurt in one.hurts)
        if self._stored or (self._causes and step.time - one.opened_at > SETTLING):
            later = (each.key for each in movers if each.prominence >= 1)
            self.members.update(key for key in later if self._is_related(key, one))
            return
        self.members.update(each.key for each in movers[MOST_RANKED:] if each.prominence >= 1)
        suspects = _near_the_harm(one, movers[:MOST_RANKED], step) if one.hurts else movers[:MOST_RANKED]
        weights = self._rank({each.key: each for each in suspects}, one, step)
        self._order(weights, one, step)
        if not self._causes:  # nothing stands out, so the most that can be said is what moved most
            named = (movers or step.least_usual(one.incident.page))[:MOST_CAUSES]
            self._causes = {each.key: each.cause(step.names) for each in named}
            self.members.update(self._causes)
        self.members.update(self._causes.keys() & {each.key for each in movers})
        self._sum_up(one.incident, step)

    def with_causes(self, incident: Incident) -> Incident:
        if stored := self._stored:
            found = {name: getattr(stored, name) for name in ("signals", "causes", "common", "events")}
            return replace(incident, series=max(len(self.members), stored.series), **found)
        causes = list(self._causes.values())[:MOST_CAUSES]
        counts = Counter(name for name, _ in self.members)
        return replace(
            incident,
            series=len(self.members),
            signals=sorted(counts, key=lambda name: (-counts[name], name)),
            causes=causes,
            common=self._common,
            events=nearest_events(self._events or [], [one.labels for one in causes]),
        )

    def rename(self, names: Mapping[str, str]) -> None:
        self.members = {(names.get(name, name), labels) for name, labels in self.members}
        self._signals = {names.get(name, name) for name in self._signals}
        self._causes = {
            (names.get(name, name), labels): replace(one, signal=names.get(name, one.signal))
            for (name, labels), one in self._causes.items()
        }

    def _is_related(self, key: Key, one: Open) -> bool:
        """One signal holds many services, so it relates only the series of a wide change."""
        signal, instance = key[0], dict(key[1]).get("instance")
        return (bool(one.members) and signal in self._signals) or instance in self._instances

    def _note_instances(self, labels: Iterable[Mapping[str, str]]) -> None:
        self._instances.update(one["instance"] for one in labels if "instance" in one)

    def _rank(self, movers: Mapping[Key, Mover], one: Open, step: Step) -> dict[Key, float]:
        """Adds those that have clearly changed to the causes, and weighs them all."""
        start, weights = one.incident.start, {}
        keys = {*movers, *(hurt.key for hurt in one.hurts[:MOST_RANKED]), *list(self._causes)[:MOST_RANKED]}
        ranking = Ranking.of(_suspects(keys, step.results), start, one.incident.end, step.calls)
        for place, (signal, labels) in enumerate(ranking.series):
            key, is_clear = (signal.name, labels), ranking.changes.strength[place] >= 1
            weights[key], known = float(ranking.weights[place]), self._causes.get(key)
            if not (mover := movers.get(key)) or (known and known.score >= MAJOR):
                continue
            onset = known.onset if known else min(mover.since, ranking.onset(place) if is_clear else np.inf)
            if (mover.prominence >= 1 or (is_clear and weights[key])) and onset >= start - EARLIEST:
                self._causes[key] = replace(mover.cause(step.names), onset=onset)
        for hurt in one.hurts:  # a series that is hurt has changed, however it scores
            if hurt.key not in self._causes or self._causes[hurt.key].score < MAJOR:
                fields = asdict(hurt.symptom)
                self._causes[hurt.key] = Cause(**{name: fields[name] for name in Cause.__struct_fields__})
        return weights

    def _order(self, weights: Mapping[Key, float], one: Open, step: Step) -> None:
        """By weight. But only a change that alerts, and outweighs all that is hurt, comes before that."""
        order = sorted(self._causes, key=lambda key: (-weights.get(key, 0), -self._causes[key].score, key))
        hurt = [each.key for each in culprit_first(one.hurts, step.calls)]
        bar = max([HURT_WEIGHT, *(weights.get(key, 0) for key in hurt)])
        heavier = (key for key in order if hurt and weights.get(key, 0) > bar)
        leading = [key for key in heavier if self._causes[key].score >= MAJOR and step.may_do_harm(key)]
        self._causes = {key: self._causes[key] for key in (*leading, *hurt, *order)}

    def _sum_up(self, incident: Incident, step: Step) -> None:
        self._signals.update(name for name, _ in self.members)
        self._note_instances(dict(labels) for _, labels in self.members)
        everyone = [key for name in sorted(self._signals) for key in step.series(name, incident.page)]
        changed = [place for place, key in enumerate(everyone) if key in self.members]
        common = in_common([labels for _, labels in everyone], changed)
        self._common = [one for one in common if one.name not in incident.labels]
        if self._events is None:
            onset = next((one.onset for one in self._causes.values()), incident.start)
            self._events = step.events(min(onset, incident.start))


def _near_the_harm(one: Open, movers: Iterable[Mover], step: Step) -> list[Mover]:
    """The call graph rules out bystanders, and brings in callees, also of other teams and incidents."""
    hurt = {each.first.service for each in one.hurts}
    if "" in hurt:  # the graph does not have it
        return list(movers)
    calls = step.calls
    below = hurt.union(*map(calls.callees, hurt))
    services = ((each, calls.service(shown_labels(each.key[1]))) for each in movers)
    others = [each for each, name in services if not name or calls.callees(name) & below]
    return [*others, *(each for name in sorted(below) for each in step.movers_by_service[name])][:MOST_RANKED]


def _suspects(keys: Collection[Key], results: Mapping[str, SeriesResult]) -> list[Suspects]:
    rows = defaultdict[SeriesResult, list[int]](list)
    for signal, labels in sorted(keys):
        if (result := results.get(signal)) and labels in result.history.numbers:
            rows[result].append(result.history.numbers[labels])
    return [Suspects(one.signal, one.timebase, one.history, np.array(own)) for one, own in rows.items()]
