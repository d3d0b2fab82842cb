"""Finds the columns that say which series a row belongs to."""

import re

import numpy as np

from detectors.kernels import Ints
from exporter.labels import promql
from exporter.sources.files.column import Column, tidy

LABEL_NAME = re.compile(
    r"(.*[ _.])?(series|metric|name|id|host|hostname|instance|node|server|pod|job|device|target|ip)_*",
    re.IGNORECASE,
)


def read_labels(column: Column) -> tuple[list[str], Ints]:
    """The column's distinct names, sorted, and each row's index into them."""
    cells, index = column.distinct()
    tidied = list(map(tidy, cells))
    rank = {name: at for at, name in enumerate(sorted(set(tidied)))}
    return list(rank), np.array([rank[name] for name in tidied])[index]


def combine(*keys: Ints) -> Ints:
    """Numbers the distinct combinations from 0, in sorted order."""
    combined: Ints = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        distinct, index = np.unique(key, return_inverse=True)
        combined = np.unique(combined * len(distinct) + index, return_inverse=True)[1]
    return combined


def label_columns(texts: list[Column], numeric: list[Column], times: Ints, member: Ints) -> list[Column]:
    """Those that split the rows into series, as opposed to a status, a comment or a value."""
    candidates = [
        (column, read_labels(column)[1])
        for column in texts + [column for column in numeric if LABEL_NAME.fullmatch(column.name)]
    ]
    candidates.sort(key=lambda pair: (not LABEL_NAME.fullmatch(pair[0].name), -combine(times, pair[1]).max()))
    chosen, series = [], member
    for column, label in candidates:
        split = combine(series, label)
        count = split.max() + 1
        if count == series.max() + 1 or 2 * count > len(times):
            continue
        points, first = np.unique(combine(series, times, label), return_index=True)
        parts_repeats = len(points) - (combine(series, times).max() + 1) > len(points) / 20
        takes_turns = np.mean(np.diff(label[first]) != 0) > 0.9  # series scraped at different seconds
        is_text = any(column is text for text in texts)
        if parts_repeats or (is_text and (takes_turns or LABEL_NAME.fullmatch(column.name))):
            chosen.append(column)
            series = split
    if not chosen and not member.any() and [column.name.lower() for column in numeric] == ["value"]:
        # The long form of a single series.
        return [
            column for column, label in candidates if LABEL_NAME.fullmatch(column.name) and not label.any()
        ]
    return sorted(chosen, key=lambda column: column.position)


def name_groups(labels: list[Column], titles: list[str], row_count: int) -> tuple[list[str], Ints]:
    """The names of the series, by group and then by value column, and each row's group."""
    if not labels:
        return titles, np.zeros(row_count, np.intp)
    read = [read_labels(column) for column in labels]
    group = combine(*(index for _, index in read))
    first_rows = np.unique(group, return_index=True)[1]
    if len(labels) == 1 and not read[0][0][0]:
        raise labels[0].error(first_rows[0], "names no series; fill in the cell or remove the row")
    if len(labels) == len(titles) == 1:
        return read[0][0], group
    label_sets = [
        {column.title: names[index[row]] for column, (names, index) in zip(labels, read, strict=True)}
        for row in first_rows
    ]
    return [promql(({"__name__": title} | one).items()) for one in label_sets for title in titles], group
