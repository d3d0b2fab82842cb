"""The cached history of one query at one step on one server: a file for each page."""

import threading
from dataclasses import replace
from typing import NamedTuple
from weakref import ref

import msgspec
import numpy as np

from detectors.kernels import Ints, has_sample
from exporter.history.cache.spill import spilled
from exporter.history.cache.storage import Arrays, Folder
from exporter.history.page import PAGE_STEPS, Page
from exporter.history.samples import NO_ROWS, History
from exporter.sources.block import Labels

SAVE_EVERY_STEPS = 16  # for the newest page, which is still filling
EMPTY = Page.of(NO_ROWS, np.zeros((0, PAGE_STEPS)))


class _Saved(NamedTuple):
    page: "ref[Page]"
    steps: int  # how many of the page's are settled


class PageStore:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._saved: dict[int, _Saved] = {}
        self._lock = threading.Lock()

    def load(self, history: History, start: int, stop: int) -> tuple[History, range]:
        """The first unbroken run of pages between these steps, and the steps that it covers."""
        with self._lock:
            self._saved, pages, held = {}, {}, range(start, start)
            text, rows = b"[]", NO_ROWS
            for number in range(start // PAGE_STEPS, -(-stop // PAGE_STEPS)):
                if held and held.stop < number * PAGE_STEPS:
                    break
                if not (arrays := self.folder.read(_name(number))):
                    continue
                try:
                    if (labels := arrays["labels"].tobytes()) != text:  # mostly they are the last page's
                        history, rows = history.numbered(msgspec.json.decode(labels, type=list[Labels]))
                        text = labels
                    page, steps = _page(rows, arrays), int(arrays["steps"].clip(0, PAGE_STEPS))
                except (KeyError, ValueError, TypeError) as error:
                    self.folder.set_aside(_name(number), error)
                    continue
                if (page := spilled(page, self.folder.storage)) is not EMPTY:
                    pages[number] = page
                self._saved[number] = _Saved(ref(page), steps)
                held = range(held.start if held else number * PAGE_STEPS, number * PAGE_STEPS + steps)
            return History(pages, history.labels, history.numbers, history.next_number), held

    def save(self, history: History, settled: range) -> None:
        """Writes the pages of these steps that have changed, oldest first, and removes all others."""
        if not settled:
            return
        with self._lock:
            numbers = range(settled.start // PAGE_STEPS, -(-settled.stop // PAGE_STEPS))
            self._saved = {number: saved for number, saved in self._saved.items() if number in numbers}
            self.folder.keep_only(set(map(_name, numbers)).__contains__)
            for number in numbers:
                page, steps = (
                    history.pages.get(number, EMPTY),
                    min(settled.stop - number * PAGE_STEPS, PAGE_STEPS),
                )
                if self._is_current(number, page, steps):
                    continue
                if not self.folder.write(_name(number), _arrays(history, page, steps)):
                    return
                page.release()
                self._saved[number] = _Saved(ref(page), steps)

    def relieved(self, history: History) -> History:
        """With its large pages on disk, but for the newest, which is still filling."""
        full = {
            number: spilled(history.pages[number], self.folder.storage)
            for number in sorted(history.pages)[:-1]
        }
        return replace(history, pages={**history.pages, **full})

    def _is_current(self, number: int, page: Page, steps: int) -> bool:
        if not (saved := self._saved.get(number)):
            return False
        if steps < PAGE_STEPS:
            return 0 <= steps - saved.steps < SAVE_EVERY_STEPS
        return saved.steps == steps and saved.page() is page


def _name(number: int) -> str:
    return f"page-{number}"


def _arrays(history: History, page: Page, steps: int) -> Arrays:
    labels = msgspec.json.encode([history.labels[row] for row in page.rows.tolist()])
    arrays = {"labels": np.frombuffer(labels, np.uint8), "steps": np.array(steps), "values": page.values}
    if page.offset is not None and page.scale is not None:
        arrays |= {"offset": page.offset, "scale": page.scale}
    return arrays


def _page(rows: Ints, arrays: Arrays) -> Page:
    sealing = [arrays[name] for name in ("offset", "scale")] if "offset" in arrays else []
    values = arrays["values"]
    if values.shape != (len(rows), PAGE_STEPS) or any(part.shape != (len(rows), 1) for part in sealing):
        raise ValueError("its arrays do not match its series")
    if not len(rows):
        return EMPTY
    page = Page(
        rows,
        values,
        has_sample(values).sum(axis=1, dtype=np.uint8),
        arrays.get("offset"),
        arrays.get("scale"),
    )
    return page if (np.diff(rows) > 0).all() else page.only(np.argsort(rows))
