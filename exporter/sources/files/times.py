"""Reads a time column as Unix milliseconds."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from detectors.kernels import Floats, Ints
from exporter.sources.files.column import Column, shown
from exporter.sources.files.dates import COMPACT, is_date, read_date
from exporter.sources.files.numbers import decimal_marks, is_numeric, read_numbers
from exporter.sources.files.options import DATE_ORDERS, ReadOptions

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)
DAY = 86_400_000
EARLIEST, LATEST = -25_567 * DAY, 84_006 * DAY  # 1900 and 2200
EPOCHS_FROM = 1e8  # seconds in 1973; each finer unit starts a thousand times higher
SPREADSHEET_1970 = 25_569  # spreadsheets count days from 1899-12-30
# `TimeUTC` and `time (UTC+00:00)`, but neither `outcome_time` nor `time (UTC+2)`.
NAMES_UTC = re.compile(r"((?<![a-z])utc|utc(?![a-z]))(?! ?[-+−] ?[0:]*[1-9])", re.IGNORECASE)


def read_times(column: Column, options: ReadOptions, notes: list[str]) -> tuple[Ints, Ints]:
    """Each row's earliest and latest reading. They differ in the hour that a clock change repeats."""
    index: Ints
    zone = UTC if NAMES_UTC.search(column.name) else ZoneInfo(options.timezone)
    if is_numeric(column) and not all(map(COMPACT.fullmatch, column.strings.tolist())):
        numbers = _read_counts(column, options)
        if not _are_spreadsheet_days(numbers):
            if _middle(numbers) < EPOCHS_FROM:
                notes.append(f"{shown(column.title)} holds small numbers, which were read as Unix seconds")
            times = _checked(column, epoch_milliseconds(numbers))
            return times, times
        notes.append(f"{shown(column.title)} was read as a spreadsheet's day numbers")
        # To the second, since such numbers are seldom saved with the digits for more.
        seconds = np.rint((np.clip(numbers, 0, 1e6) - SPREADSHEET_1970) * 86_400)
        distinct, index = np.unique(_checked(column, seconds * 1000), return_inverse=True)
        moments = distinct.astype("datetime64[ms]").tolist()
    else:
        cells, index = column.distinct()
        moments = _read_dates(column, cells, index, options.date_order, zone)
    if zone is not UTC and options.timezone == "UTC" and not all(moment.tzinfo for moment in moments):
        notes.append("times without an offset were read as UTC; if they are local, set --timezone")
    readings = np.array([_readings(moment, zone) for moment in moments], float)[index]
    early, late = (_checked(column, times) for times in readings.T)
    if (early > late).any():
        raise column.error(
            np.argmax(early > late), f"is skipped by a clock change in {zone}; check --timezone"
        )
    return early, late


def epoch_milliseconds(numbers: Floats) -> Floats:
    """From seconds, milliseconds, microseconds or nanoseconds, whichever most of the numbers are in."""
    middle = _middle(numbers)
    finer = sum(middle >= EPOCHS_FROM * 1000**power for power in (1, 2, 3))
    milliseconds: Floats = np.clip(numbers, -1e30, 1e30) * 1000.0 ** (1 - finer)
    return milliseconds


def _read_counts(column: Column, options: ReadOptions) -> Floats:
    decimal = options.decimal or decimal_marks([column], ",")[0]
    for row, cell in enumerate(column.strings.tolist()):
        if not cell.isdecimal() and is_date(cell):
            raise column.error(row, "is a date among numbers; write all times in one way")
    numbers = read_numbers(column, decimal, np.zeros(len(column.lines), np.intp), [])
    if np.isnan(numbers).any():
        raise column.error(np.argmax(np.isnan(numbers)), "is not a time; correct or remove the row")
    return numbers


def _are_spreadsheet_days(numbers: Floats) -> bool:
    """Seconds counted from 0 reach the same size, but start lower or rise faster."""
    low, middle = numbers.min(), _middle(numbers)
    return bool(SPREADSHEET_1970 < low <= middle < 60_000 and middle - low <= 4 * len(numbers))


def _middle(numbers: Floats) -> float:
    return float(np.sort(numbers)[len(numbers) // 2])


def _read_dates(
    column: Column, cells: list[str], index: Ints, order: str | None, zone: tzinfo
) -> list[datetime]:
    """The dates in the one order of day, month and year that fits them all."""
    fitting: dict[str, list[datetime]] = {}
    faults: list[tuple[int, str]] = []
    for candidate in [order] if order else DATE_ORDERS:
        moments: list[datetime] = []
        try:
            for cell in cells:
                moments.append(read_date(cell, candidate, zone))
        except ValueError as error:
            faults.append((len(moments), str(error)))
        else:
            fitting[candidate] = moments
    if not fitting:
        position, cause = max(faults)  # the order that held longest is the file's
        raise column.error(np.argmax(index == position), cause)
    first, *others = fitting.values()
    for other in others:
        if other != first:
            position = next(at for at, moment in enumerate(first) if moment != other[at])
            raise column.error(
                np.argmax(index == position),
                f"may be {first[position].date()} or {other[position].date()}, and no other date settles it; "
                f"set --input.date-order to {' or '.join(fitting)}",
            )
    return first


def _readings(moment: datetime, zone: tzinfo) -> tuple[float, float]:
    if moment.tzinfo:
        return (time := (moment - EPOCH) / MILLISECOND), time
    early, late = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    return (early - EPOCH) / MILLISECOND, (late - EPOCH) / MILLISECOND


def _checked(column: Column, times: Floats) -> Ints:
    if (outside := (times < EARLIEST) | (times > LATEST)).any():
        raise column.error(np.argmax(outside), "is not between 1900 and 2200; correct or remove the row")
    return np.rint(times).astype(np.int64)
