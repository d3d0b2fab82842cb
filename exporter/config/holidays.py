"""The days off of a country or region, or those in an iCalendar file."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import holidays
import icalendar
from dateutil.rrule import rrulestr

from exporter.config.node import Node
from exporter.config.values import closest, suggestion

LAST_DAY = date(2100, 12, 31)  # to which recurring events are followed, as in the `holidays` library
LONGEST_EVENT = timedelta(days=366)
LARGEST_FILE = 8 << 20
FREQUENCIES = ("YEARLY", "MONTHLY", "WEEKLY", "DAILY")


class Holidays(NamedTuple):
    """Either a region, or the days of a file. Those are kept, so a reload sees that it has changed."""

    country: str = ""
    region: str | None = None
    days: frozenset[date] = frozenset()

    @classmethod
    def from_node(cls, node: Node) -> "Holidays":
        if not isinstance(node.value, str):
            raise node.mismatch("a country or region such as DE or DE-BY, or an .ics file")
        try:
            if node.value.lower().endswith((".ics", ".ical")):
                return Holidays(days=_read_days(node.place.folder / node.value))
            return _of_region(node.value)
        except ValueError as error:
            raise node.error(str(error)) from None

    def includes(self, day: date) -> bool:
        return day in (_public(self.country, self.region, day.year) if self.country else self.days)


def _of_region(code: str) -> Holidays:
    known, (country, _, region) = holidays.list_supported_countries(), code.partition("-")
    if country.upper() not in known:
        named = {name: own for name, own, *_ in holidays.registry.COUNTRIES.values()}
        close = closest(code, named, cutoff=0.8)
        advice = (
            f"did you mean `{named[close]}`?" if close else "give an ISO code such as DE, or an .ics file"
        )
        raise ValueError(f"no holidays are known for the country {country[:60]!r}; {advice}")
    regions = {one.upper(): one for one in known[country.upper()]}
    if region and region.upper() not in regions:
        advice = suggestion(region, regions.values())
        raise ValueError(f"{country.upper()} has no region {region[:60]!r}; {advice}")
    return Holidays(country.upper(), regions.get(region.upper()))


@cache
def _public(country: str, region: str | None, year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays(country, subdiv=region, years=year))


def _read_days(path: Path) -> frozenset[date]:
    try:
        with path.open("rb") as file:
            text = file.read(LARGEST_FILE + 1)
        if len(text) > LARGEST_FILE:
            raise ValueError(f"it is larger than {LARGEST_FILE >> 20} MiB")
        if b"BEGIN:VCALENDAR" not in text.upper():
            raise ValueError("it has no line BEGIN:VCALENDAR")
        calendars = icalendar.Calendar.from_ical(
            b"\n".join(map(bytes.rstrip, text.splitlines())), multiple=True
        )
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{path} is not an iCalendar file: {str(error)[:200]}") from None
    events, days = [event for one in calendars for event in one.walk("VEVENT")], set[date]()
    for number, event in enumerate(events, 1):
        try:
            days.update(_days_of(event, events))
        except (ValueError, TypeError, OverflowError) as error:
            name = str(event.get("SUMMARY", ""))[:60]
            raise ValueError(f"{path}: event {number}, {name!r}: {str(error)[:200]}") from None
    if not days:
        raise ValueError(f"{path} has no events, or is cut short")
    return frozenset(days)


def _days_of(event: Any, events: list[Any]) -> Iterator[date]:
    """Every day that one of its occurrences touches, on the calendar's own clock."""
    if event.errors:
        raise ValueError(": ".join(filter(None, event.errors[0])))
    if "DTSTART" not in event:
        raise ValueError("it has no DTSTART")
    if str(event.get("STATUS", "")).upper() == "CANCELLED":
        return
    first, end = _day(event.start), event.end
    ends_at_midnight = not isinstance(end, datetime) or end.time() == time()
    length = max(_day(end) - first + timedelta(days=not ends_at_midnight), timedelta(days=1))
    if length > LONGEST_EVENT:
        raise ValueError("it lasts for over a year")
    starts = {first, *(_day(start) for start, _ in event.rdates)}
    for rule in event.rrules:
        starts.update(_recurrences(rule, first))
    starts -= set(map(_day, event.exdates))
    if event.rrules:  # an occurrence that was moved is an event of its own
        moved = (one for one in events if "RECURRENCE-ID" in one and one.get("UID") == event.get("UID"))
        starts -= {_day(one.decoded("RECURRENCE-ID")) for one in moved}
    yield from (start + timedelta(days=day) for start in starts for day in range(length.days))


def _recurrences(rule: Any, first: date) -> Iterator[date]:
    if (frequency := str(rule.get("FREQ", [""])[0])) not in FREQUENCIES:
        raise ValueError(f"its RRULE must have a FREQ of {', '.join(FREQUENCIES)}, not {frequency!r}")
    if min(rule.get("INTERVAL", [1])) < 1:
        raise ValueError("the INTERVAL of its RRULE must be at least 1")
    until = min([LAST_DAY, *map(_day, rule.get("UNTIL", []))])
    by_day = {
        key: part for key, part in rule.items() if key not in ("UNTIL", "BYHOUR", "BYMINUTE", "BYSECOND")
    }
    text = type(rule)(by_day).to_ical().decode()
    for start in rrulestr(text, dtstart=datetime.combine(first, time())):
        if start.date() > until:
            return
        yield start.date()


def _day(moment: date) -> date:
    return moment.date() if isinstance(moment, datetime) else moment
