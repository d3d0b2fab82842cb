"""Turns a config into tasks, and the feeds that they share."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

from exporter.config.maintenance import Window
from exporter.config.schema import Config, Fleet, HostGroup, Signal
from exporter.engine.cache.model_store import ModelStore, code_digest
from exporter.engine.cache.page_store import PageStore
from exporter.engine.cache.storage import Folder, Storage
from exporter.engine.feed import Budget, Feed, Need
from exporter.engine.samples.timebase import Timebase
from exporter.engine.tasks.fleet import FleetResult, FleetTask, fleet_need
from exporter.engine.tasks.host import HostResult, HostTask, host_need
from exporter.engine.tasks.signal import SignalResult, SignalTask, signal_need
from exporter.engine.workers import Workers
from exporter.sources.prometheus import Prometheus
from exporter.sources.sharding import Part, Shard, whole
from exporter.sources.source import Source

Task: TypeAlias = SignalTask | HostTask | FleetTask
Result: TypeAlias = SignalResult | HostResult | FleetResult


class _Query(NamedTuple):
    text: str
    step: int
    split_by: str = ""


class _Order(NamedTuple):
    """A task to be made. Two that are equal make the same task."""

    section: Signal | HostGroup | Fleet
    signals: list[Signal]
    needs: list[tuple[_Query, Need, int]]  # with the most series that the query may return
    maintenance: tuple[tuple[Window, ...], ...] = ()  # for each query of a fleet


@dataclass
class Planner:
    """Remembers its last plan, so that what a reload leaves unchanged keeps its history and models."""

    workers: Workers = field(default_factory=Workers)
    shard: Shard = field(default_factory=Shard)
    storage: Storage | None = None
    phase: int = 0
    _budget: Budget = field(default_factory=lambda: Budget(0))
    _server: str = ""
    _feeds: dict[_Query, Feed] = field(default_factory=dict)
    _tasks: list[tuple[_Order, Task]] = field(default_factory=list)

    def plan(self, config: Config, source: Source) -> list[Task]:
        self._budget.limit = memory_limit(config)
        server = config.prometheus.identity if config.prometheus else ""
        orders, needs = self._orders(config), dict[_Query, tuple[Need, int]]()
        for query, need, most in (one for order in orders for one in order.needs):
            other, other_most = needs.get(query, (Need(0, 0, 0), 0))
            needs[query] = need | other, max(most, other_most)
        old, self._feeds = self._feeds if server == self._server else {}, {}
        for query, (need, most) in needs.items():
            feed = self._feeds[query] = old.get(query) or self._feed(query, need, most, source, server)
            feed.need, feed.max_series, feed.source = need, most, self._source(query, source)
        self._budget.admit(list(self._feeds.values()))
        if self.storage:
            pages = [feed.store.folder for feed in self._feeds.values() if feed.store]
            self.storage.prune(pages + [_model_folder(self.storage, order) for order in orders])
        self._server, self._tasks = server, [(order, self._task(order)) for order in orders]
        return [task for _, task in self._tasks]

    def _orders(self, config: Config) -> list[_Order]:
        """A host group or fleet fetches the signals that it needs, whichever shard scores them."""
        orders = []
        for signal in config.signals:
            split = bool(signal.shard_by) and self.shard.count > 1
            query = _Query(signal.promql, signal.step, signal.shard_by) if split else _whole(signal)
            if split or self.shard.owns(f"signal/{signal.name}"):
                orders.append(_Order(signal, [], [(query, signal_need(signal), signal.max_series)]))
        for group in config.hosts:
            if self.shard.owns(f"host_group/{group.name}"):
                signals = [config.signal(name) for name in group.signals]
                orders.append(
                    _Order(
                        group,
                        signals,
                        [(_whole(one), host_need(group, one), one.max_series) for one in signals],
                    )
                )
        for fleet in config.fleets:
            if self.shard.owns(f"fleet/{fleet.name}"):
                step = fleet.step or config.defaults.step
                need, signals = fleet_need(fleet, step), [config.signal(name) for name in fleet.signals]
                needs = [(_whole(one), need, one.max_series) for one in signals]
                needs = needs or [(_Query(fleet.promql, step), need, fleet.max_series)]
                windows = tuple(one.maintenance for one in signals) or (config.defaults.maintenance,)
                orders.append(_Order(fleet, [], needs, windows))
        return orders

    def _source(self, query: _Query, source: Source) -> Source:
        return (
            Part(source, query.split_by, self.shard)
            if query.split_by and isinstance(source, Prometheus)
            else source
        )

    def _feed(self, query: _Query, need: Need, most: int, source: Source, server: str) -> Feed:
        feed = Feed(source, query.text, Timebase(query.step, self.phase), need, most, self._budget)
        if self.storage:
            part = [query.split_by, self.shard.index, self.shard.count] if query.split_by else []
            identity = {"server": server, "query": query.text, "step": int(query.step), "part": part}
            feed.store = PageStore(self.storage.folder("query", **identity))
        return feed

    def _task(self, order: _Order) -> Task:
        feeds = [self._feeds[query] for query, *_ in order.needs]
        for known, task in self._tasks:
            if known == order and task.feeds == feeds:
                return task
        workers = self.workers
        if self.storage:
            workers = replace(workers, models=ModelStore(_model_folder(self.storage, order), code_digest()))
        if isinstance(order.section, Signal):
            return SignalTask(order.section, feeds[0], workers)
        if isinstance(order.section, HostGroup):
            return HostTask(order.section, order.signals, feeds, workers)
        return FleetTask(order.section, list(order.maintenance), feeds, workers)


def _model_folder(storage: Storage, order: _Order) -> Folder:
    return storage.folder("models", section=type(order.section).__name__, name=order.section.name)


def _whole(signal: Signal) -> _Query:
    return _Query(whole(signal.promql, signal.shard_by), signal.step)


def memory_limit(config: Config) -> int:
    return config.limits.max_memory or machine_memory() * 4 // 5


def machine_memory(root: Path = Path("/")) -> int:
    """In bytes; the limit of a container or a systemd unit, if that is less."""
    groups = root / "sys/fs/cgroup"
    files = [groups / "memory.max", groups / "memory/memory.limit_in_bytes"]  # cgroup v2 and v1
    with suppress(OSError):
        for name in re.findall(r"^0::/(.+)", (root / "proc/self/cgroup").read_text(), re.MULTILINE):
            files += [groups / group / "memory.max" for group in (name, *Path(name).parents)]
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for file in files:
        with suppress(OSError, ValueError):  # it says `max` if there is no limit
            sizes.append(int(file.read_text()))
    return min(sizes)
