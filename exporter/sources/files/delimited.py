"""Reads the samples of a CSV file, wide or long."""

import numpy as np

from detectors.kernels import Ints
from exporter.errors import InputError
from exporter.sources.files.clock_change import settle_repeated_hours
from exporter.sources.files.column import Column, shown, some, tidy
from exporter.sources.files.layout import find_layout
from exporter.sources.files.long_form import combine, label_columns, name_groups, read_labels
from exporter.sources.files.numbers import decimal_marks, is_numeric, read_numbers
from exporter.sources.files.options import ReadOptions
from exporter.sources.files.plain import read_plain
from exporter.sources.files.samples import Samples
from exporter.sources.files.sheet import read_sheet
from exporter.sources.files.times import read_times


def read_delimited(text: str, member_column: str | None, options: ReadOptions, notes: list[str]) -> Samples:
    layout = find_layout(text)
    if member_column is None and options.decimal != "," and (plain := read_plain(text, layout)):
        return plain
    sheet = read_sheet(text, layout, notes)
    lines, columns = sheet.time.lines, sheet.others
    early, late = read_times(sheet.time, options, notes)
    members: list[str] = [""]
    member: Ints = np.zeros(len(lines), np.intp)
    if member_column is not None:
        naming = _find_column(columns, member_column)
        columns = _without(columns, [naming])
        members, member = read_labels(naming)
        if not members[0]:
            raise naming.error(np.argmin(member), "names no member; fill in the cell or remove the row")

    numeric = [column for column in columns if is_numeric(column)]
    texts = _without(columns, numeric)
    labels = label_columns(texts, numeric, early, member)
    numeric, texts = _without(numeric, labels), _without(texts, labels)
    if not numeric and texts:
        raise texts[0].error(0, "is text, and no column holds numbers")
    if not numeric:
        raise InputError(f"line {lines[0]}: the rows hold times but no values")
    if texts:
        notes.append(f"left out as text: {some([column.title for column in texts])}")

    names, group = name_groups(labels, [column.title for column in numeric], len(lines))
    series = combine(member, group)
    marks = [options.decimal] * len(numeric) if options.decimal else decimal_marks(numeric, layout.separator)
    values = np.empty((len(numeric), len(lines)))
    for row, column, mark in zip(values, numeric, marks, strict=True):
        row[:] = read_numbers(column, mark, series, notes)
    times = settle_repeated_hours(sheet.time, early, late, series)
    return Samples(times, values, members, member, names, group, lambda row: f"line {lines[row]}")


def _without(columns: list[Column], unwanted: list[Column]) -> list[Column]:
    positions = {column.position for column in unwanted}
    return [column for column in columns if column.position not in positions]


def _find_column(columns: list[Column], name: str) -> Column:
    name = tidy(name)
    found = [column for column in columns if column.title == name]
    found = found or [column for column in columns if column.title.casefold() == name.casefold()]
    if len(found) != 1:
        raise InputError(
            f"--fleet needs one column named {shown(name)}, and the header has {len(found) or 'none'}; "
            f"beside the time it has {some([column.title for column in columns]) or 'nothing'}"
        )
    return found[0]
