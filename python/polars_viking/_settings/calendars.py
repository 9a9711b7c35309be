"""A calendar of holidays, in any of its forms, as the days that each name falls on."""

import copy
import re
import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any

from polars_viking._basics import checks
from polars_viking._basics.optional import require

_EPOCH = date(1970, 1, 1)
YEARS = range(1950, 2101)
_MOST_DATES = 100_000
_UNNAMED = "holiday"
# "Eid (estimated)" is Eid, and of "Christmas; Eid" the first will do.
_QUALIFIER = re.compile(r"\s*[(（;].*")
_FORMS = 'use a country code such as "US", a mapping of dates to names, or dates'


def days_by_name(calendar: object) -> dict[str, list[int]]:
    """Days are counted from 1970."""
    if isinstance(calendar, str):
        calendar = _of_country(calendar)
    entries: Iterable[tuple[object, object]]
    if any(kind.__name__ == "HolidayBase" for kind in type(calendar).__mro__):
        entries = _entries_of_package(calendar)
    elif hasattr(calendar, "columns"):
        fix = "make a mapping of its columns, as in dict(zip(table['date'], table['name']))"
        raise TypeError(f"calendar = a table is not allowed: {fix}")
    elif isinstance(calendar, Mapping):
        entries = checks.several("calendar", calendar.items(), _MOST_DATES)
    else:
        entries = ((day, _UNNAMED) for day in checks.several("calendar", calendar, _MOST_DATES))

    named: dict[str, set[int]] = {}
    for day, name in entries:
        if not isinstance(name, str):
            raise TypeError(checks.refusal("calendar", {day: name}, "map each date to a name"))
        named.setdefault(name, set()).add((_date(day) - _EPOCH).days)
    if not named:
        raise ValueError(checks.refusal("calendar", calendar, "give at least one date"))
    return {name: sorted(named[name]) for name in sorted(named)}


def last_year(days: Mapping[str, list[int]]) -> int:
    return (_EPOCH + timedelta(max(day for some in days.values() for day in some))).year


def summary(days: Mapping[str, list[int]]) -> str:
    count = sum(map(len, days.values()))
    return f"<{count:,} {'date' if count == 1 else 'dates'}, to {last_year(days)}>"


def _of_country(code: str) -> object:
    package = require("holidays", "holidays")
    country, _, region = code.partition("-")
    try:
        # In one language, or the names would depend on the machine's.
        return package.country_holidays(country, subdiv=region or None, language="en_US")
    except (NotImplementedError, TypeError):
        regions = package.list_supported_countries().get(country)
        fix = (
            f"use {country!r} alone, or with one of its regions: {', '.join(regions) or 'none'}"
            if regions is not None
            else 'use a code such as "US" or "AU-VIC", from holidays.list_supported_countries()'
        )
        raise ValueError(checks.refusal("calendar", code, fix)) from None


def _entries_of_package(calendar: Any) -> list[tuple[date, str]]:
    """Such a calendar fills in a year when it is asked of it, and warns of those it half knows."""
    filled, last = copy.deepcopy(calendar), YEARS[-1]
    doubted = set()
    for year in YEARS:
        with warnings.catch_warnings(record=True, action="always") as doubts:
            filled.get(date(year, 1, 1))
        if doubts:
            doubted.add(year)
    while last in doubted and len(doubted) < len(YEARS):
        last -= 1
    kept = ((day, name) for day, name in filled.items() if day.year <= last)
    return [(day, _QUALIFIER.sub("", name) or name) for day, name in kept]


def _date(day: Any) -> date:
    if type(day).__name__ == "datetime64":
        day = day.astype("datetime64[D]").item()
    if isinstance(day, str):
        try:
            day = datetime.fromisoformat(day)
        except ValueError:
            fix = "write dates as 2024-12-25; join countries as holidays.US() + holidays.CA()"
            raise ValueError(checks.refusal("calendar", day, fix)) from None
    # pandas' missing time is a datetime, but equals nothing.
    if not isinstance(day, date) or day != day:
        raise TypeError(checks.refusal("calendar", day, _FORMS))
    return date(day.year, day.month, day.day)
