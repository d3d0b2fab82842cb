"""The samples of one query. A history never changes, so any thread may read it while the next is made."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat

import numpy as np

from detectors.kernels import Bools, Floats, Ints, samples_in
from exporter.history.page import PAGE_STEPS, Page
from exporter.sources.block import Labels

NO_ROWS: Ints = np.zeros(0, np.int64)


@dataclass(frozen=True)
class History:
    """Series have numbers, which are never reused. Ranges of steps include `start` and exclude `stop`."""

    pages: Mapping[int, Page] = field(default_factory=dict)
    labels: Mapping[int, Labels] = field(default_factory=dict)
    numbers: Mapping[Labels, int] = field(default_factory=dict)
    next_number: int = 0

    def numbered(self, labels: list[Labels]) -> tuple["History", Ints]:
        """The series' numbers, and a history that knows them all."""
        rows = np.fromiter(map(self.numbers.get, labels, repeat(-1)), np.int64, len(labels))
        if not (new := [labels[place] for place in np.flatnonzero(rows < 0).tolist()]):
            return self, rows
        pairs: dict[tuple[str, str], tuple[str, str]] = {}  # most are on many series, which share a copy
        shared = (tuple(map(pairs.setdefault, one, one)) for one in dict.fromkeys(new))
        added = dict(enumerate(shared, self.next_number))
        numbers = {**self.numbers, **{one: number for number, one in added.items()}}
        rows[rows < 0] = [numbers[one] for one in new]
        return History(self.pages, {**self.labels, **added}, numbers, self.next_number + len(added)), rows

    def written(self, labels: list[Labels], start: int, values: Floats) -> "History":
        """With these steps replaced, for all series."""
        history, rows = self.numbered(labels)
        pages = dict(self.pages)
        for number, columns, part in _parts(start, start + values.shape[1]):
            old = pages.pop(number, None)
            if old and old.offset is None and np.isin(rows, old.rows).all():  # as at nearly every step
                merged, samples = old.rows, old.values.copy()
            else:
                merged = np.union1d(rows, old.rows if old else NO_ROWS)
                samples = np.full((len(merged), PAGE_STEPS), np.nan)
                if old:
                    samples[merged.searchsorted(old.rows)] = old.read(slice(None), slice(None))
            samples[:, columns] = np.nan
            samples[merged.searchsorted(rows), columns] = values[:, part]
            if len((page := Page.of(merged, samples)).rows):
                pages[number] = page
        return replace(history, pages=pages)

    def aged(self, forget_before: int, seal_before: int) -> "History":
        """Without the pages that end by the first step, and with those that end by the second sealed."""
        pages = {
            number: page.sealed() if (number + 1) * PAGE_STEPS <= seal_before else page
            for number, page in self.pages.items()
            if (number + 1) * PAGE_STEPS > forget_before
        }
        if all(pages.get(number) is page for number, page in self.pages.items()):
            return self
        is_held = np.zeros(self.next_number, bool)
        for page in pages.values():
            is_held[page.rows] = True
        if len(known := np.flatnonzero(is_held)) == len(self.labels):
            return replace(self, pages=pages)
        labels = {number: self.labels[number] for number in known.tolist()}
        return History(pages, labels, {one: number for number, one in labels.items()}, self.next_number)

    def read(self, rows: Ints, start: int, stop: int, *, sealed: bool = False) -> Floats:
        """With `sealed`, open pages are rounded as sealing will, so a fit is the same at any time."""
        values = np.full((len(rows), stop - start), np.nan)
        for page, columns, part in self._pages(start, stop):
            here, places = page.find(rows)
            if sealed and page.offset is None and columns.stop == PAGE_STEPS:
                values[here, part] = page.only(places).sealed().read(slice(None), columns)
            else:
                values[here, part] = page.read(places, columns)
        return values

    def count(self, rows: Ints, start: int, stop: int) -> Ints:
        counts = np.zeros(len(rows), np.int64)
        for page, columns, _ in self._pages(start, stop):
            here, places = page.find(rows)
            whole = columns.stop - columns.start == PAGE_STEPS
            counts[here] += page.counts[places] if whole else samples_in(page.values[places, columns])[:, 0]
        return counts

    def first_samples(self, rows: Ints, start: int, stop: int) -> Ints:
        """The step of each series' first sample, or `stop` if it has none."""
        firsts = np.full(len(rows), stop)
        for page, columns, part in self._pages(start, stop):
            if not len(waiting := np.flatnonzero(firsts == stop)):
                break
            here, places = page.find(rows[waiting])
            present = ~np.isnan(page.values[places, columns])
            firsts[waiting[here]] = np.where(
                present.any(axis=1), start + part.start + present.argmax(axis=1), stop
            )
        return firsts

    def last_samples(self, rows: Ints, start: int, stop: int) -> Ints:
        """The step of each series' last sample, or the one before `start` if it has none."""
        lasts = np.full(len(rows), start - 1)
        for page, columns, part in reversed(list(self._pages(start, stop))):
            if not len(waiting := np.flatnonzero(lasts < start)):
                break
            here, places = page.find(rows[waiting])
            present = ~np.isnan(page.values[places, columns][:, ::-1])
            found = start + part.stop - 1 - present.argmax(axis=1)
            lasts[waiting[here]] = np.where(present.any(axis=1), found, start - 1)
        return lasts

    def heard(self, start: int, stop: int) -> Bools:
        """Whether any series has a sample at each step."""
        heard = np.zeros(stop - start, bool)
        for page, columns, part in self._pages(start, stop):
            whole = (page.counts == PAGE_STEPS).any()
            heard[part] = whole or ~np.isnan(page.values[:, columns]).all(axis=0)
        return heard

    def first_heard(self, start: int, stop: int) -> int:
        """The first step at which any series has a sample, or `stop`."""
        return start + int(np.append(self.heard(start, stop), True).argmax())

    def present(self, start: int, stop: int) -> Ints:
        """The series that have a sample in these steps."""
        found = [
            page.rows[~np.isnan(page.values[:, columns]).all(axis=1)]
            for page, columns, _ in self._pages(start, stop)
        ]
        return found[0] if len(found) == 1 else np.unique(np.concatenate([NO_ROWS, *found]))

    def silent_since(self, start: int, stop: int) -> int:
        """The step after the last in which any series has a sample, or `start` if there is none."""
        return start + int(np.flatnonzero(self.heard(start, max(start, stop))).max(initial=-1)) + 1

    @property
    def size(self) -> int:
        """Of the samples, in bytes."""
        return sum(page.size for page in self.pages.values())

    def _pages(self, start: int, stop: int) -> Iterator[tuple[Page, slice, slice]]:
        first = max(start, self._held.start)  # a young history lacks most of the pages that a fit asks for
        for number, columns, part in _parts(first, min(stop, self._held.stop)):
            if page := self.pages.get(number):
                yield page, columns, slice(part.start + first - start, part.stop + first - start)

    @cached_property
    def _held(self) -> range:
        return range(min(self.pages, default=0) * PAGE_STEPS, (max(self.pages, default=-1) + 1) * PAGE_STEPS)


def _parts(start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
    """Each page that a range touches, with their common columns in the page and in the range."""
    for number in range(start // PAGE_STEPS, -(-stop // PAGE_STEPS) if stop > start else start // PAGE_STEPS):
        base = number * PAGE_STEPS
        first, end = max(start, base), min(stop, base + PAGE_STEPS)
        yield number, slice(first - base, end - base), slice(first - start, end - start)
