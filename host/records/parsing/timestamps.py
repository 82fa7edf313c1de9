"""Dates and times as devices and spreadsheets spell them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.options import Context
from glucofir.records.parsing.text import key, quoted
from glucofir.records.record import Series
from glucofir.records.series import DAY, HOUR, MINUTE, Index, Points

_BLANKS = ("", "nan", "nat", "null", "none")
_YEARS = (1900, 2200)
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25569  # 1970 in days from the spreadsheets' day 0
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag|maj",
    "jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov",
    "dec|dez|dic",
)  # fmt: skip
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*")
_PLAIN_ISO = re.compile(r"(?:(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?\n)+", re.ASCII)
_ISO_IN_UTC = re.compile(r"(?:20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{3})?Z\n)+", re.ASCII)
_MILLISECONDS = re.compile(r"(?:[1-6]\d{12}\n)+", re.ASCII)
_CLOCK_START = re.compile(r"(?<!\d)\d\d?:|(?<= )\d\d?\.\d\d(?:\.\d\d)?$")
_CLOCK = re.compile(
    r"(?i)(\d\d?)[:.]([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.? ?m\.?)?\s*"
    r"(z|utc|gmt)?(?: ?([+−-])([01]\d|(?(5)\d|(?!)))(?::?([0-5]\d))?)?(?: \(.*\))?"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?")

Place = Callable[[int], str]


@dataclass(frozen=True)
class Stamps:
    """Times as written, and their offsets from UTC in seconds (NaN where none is written)."""

    written: Series
    offset: Series

    @property
    def seconds(self) -> Series:
        """UTC where there is an offset, and otherwise the time as written."""
        return self.written - np.nan_to_num(self.offset)

    @property
    def zoned(self) -> bool:
        return bool(np.isfinite(self.offset).any())

    @property
    def local_offsets(self) -> Points:
        """The offsets, unless all are zero: UTC says nothing about where the person lives."""
        offsets = Points.of(self.seconds, self.offset)
        return offsets if offsets.value.any() else Points()


def parse_times(
    cells: Sequence[str], place: Place, context: Context, order: str | None = None
) -> Stamps:
    """NaN for an empty cell. `order` is the format's own date order, if it has one."""
    if quick := _plain_iso(cells):
        if len(cells) and context.options.date_order == "ymd":
            _obey_order("ymd", context)
        return quick
    if quick := _plain_counts(cells):
        return quick
    dates, day_rows, seconds, offset = _aligned(cells) or _one_by_one(cells, place)
    days = np.zeros(len(cells) + 1)
    days[list(dates.values())] = _days(dates, cells, place, context, order)
    return Stamps(days[day_rows] * DAY + seconds, offset)


class _Split(NamedTuple):
    dates: dict[str, int]  # each with the first row that has it
    day_rows: Index  # for each cell that row, or -1
    seconds: Series
    offset: Series


def _one_by_one(cells: Sequence[str], place: Place) -> _Split:
    dates: dict[str, int] = {}
    clocks: dict[str, tuple[float, float]] = {}
    day_rows = np.full(len(cells), -1)
    seconds, offset = np.full(len(cells), np.nan), np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        cell = cell.strip()
        try:
            if found := _CLOCK_START.search(cell):
                clock = cell[found.start() :]
                if clock not in clocks:
                    clocks[clock] = _clock(clock)
                seconds[row], offset[row] = clocks[clock]
                day_rows[row] = dates.setdefault(cell[: found.start()], row)
            elif _NUMBER.fullmatch(cell):
                seconds[row], offset[row] = _counted(float(cell.replace(",", ".")))
            elif cell.lower() not in _BLANKS:  # a spreadsheet leaves out midnight
                seconds[row], day_rows[row] = 0.0, dates.setdefault(cell, row)
        except ValueError:
            raise InputError(f"{place(row)}: {quoted(cell)} is not a date and time") from None
    return _Split(dates, day_rows, seconds, offset)


def _aligned(cells: Sequence[str]) -> _Split | None:
    """The same much faster, if the time of day starts at one place in every cell."""
    if not (found := _CLOCK_START.search(cells[0])) or not found.start():
        return None
    rows, dates, clocks = range(len(cells)), dict[str, int](), dict[str, int]()
    heads = map(itemgetter(slice(found.start())), cells)
    day_rows = np.fromiter(map(dates.setdefault, heads, rows), np.intp)
    if any(":" in date or date[-1:] not in (" ", "T") for date in dates):
        return None
    tails = map(itemgetter(slice(found.start(), None)), cells)
    clock_rows = np.fromiter(map(clocks.setdefault, tails, rows), np.intp)
    parsed = np.empty((len(cells), 2))
    try:
        parsed[list(clocks.values())] = [_clock(clock) for clock in clocks]
    except ValueError:
        return None
    return _Split(dates, day_rows, *parsed[clock_rows].T)


def _all_match(pattern: re.Pattern[str], cells: Sequence[str]) -> bool:
    chunks = ("\n".join(cells[at : at + 4096]) + "\n" for at in range(0, len(cells), 4096))
    return all(pattern.fullmatch(chunk) for chunk in chunks)


def _plain_iso(cells: Sequence[str]) -> Stamps | None:
    if in_utc := _all_match(_ISO_IN_UTC, cells):
        cells = [cell[:-1] for cell in cells]
    elif not _all_match(_PLAIN_ISO, cells):
        return None
    try:
        written = np.array(cells, dtype="datetime64[ms]").astype(np.int64) / 1000
    except ValueError:
        return None
    return Stamps(written, np.full(len(cells), 0.0 if in_utc else np.nan))


def _plain_counts(cells: Sequence[str]) -> Stamps | None:
    if not _all_match(_MILLISECONDS, cells) or len(cells) * 13 != sum(map(len, cells)):
        return None
    return Stamps(np.fromiter(map(int, cells), np.int64) / 1000, np.zeros(len(cells)))


def _clock(text: str) -> tuple[float, float]:
    match = _CLOCK.fullmatch(text)
    if not match:
        raise ValueError(text)
    hours, minutes, seconds, half, utc, sign, offset_hours, offset_minutes = match.groups("")
    hour = int(hours)
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half.lower() == "p")
    time = hour * HOUR + int(minutes) * MINUTE + float(seconds.replace(",", ".") or 0)
    if time > DAY:
        raise ValueError(text)
    if not sign:
        return time, 0.0 if utc else np.nan
    offset = int(offset_hours) * HOUR + int(offset_minutes or 0) * MINUTE
    return time, offset if sign == "+" else -offset


def _counted(number: float) -> tuple[float, float]:
    """A spreadsheet's days, or seconds or milliseconds from 1970."""
    if 10_000 <= number < 100_000:
        return round((number - _SPREADSHEET_EPOCH) * DAY), np.nan
    for per_second in (1, 1000):
        if 1e8 <= number / per_second < 7e9:
            return number / per_second, 0.0
    raise ValueError(number)


def _readings_of(text: str) -> dict[str, int]:
    """The days from 1970 that `text` could mean, by date order; "any" where it is plain."""
    words = re.findall(r"\d{1,9}|[^\W\d_]{3,}", _WEEKDAY.sub("", text))
    if len(words) != 3:
        return {}
    if named := [at for at, word in enumerate(words) if not word.isdecimal()]:
        name = key(words.pop(named[0]))
        months = [str(n) for n, starts in enumerate(_MONTHS, 1) if re.match(starts, name)]
        if len(named) > 1 or not months:
            return {}
        words.insert(1, months[0])
        layouts = {"any": "ymd" if len(words[0]) == 4 else "dmy"}
    elif len(words[0]) == 4:
        layouts = {"any": "ymd"}
    else:
        layouts = {order: order for order in _ORDER_NAMES}
    days = {}
    for label, layout in layouts.items():
        year, month, day = (words[layout.index(part)] for part in "ymd")
        number = int(year) + ((1900 if int(year) >= 69 else 2000) if len(year) == 2 else 0)
        try:
            if _YEARS[0] <= number <= _YEARS[1]:
                days[label] = date(number, int(month), int(day)).toordinal() - _EPOCH
        except ValueError:
            continue
    return days


def _days(
    dates: dict[str, int], cells: Sequence[str], place: Place, context: Context, own: str | None
) -> list[int]:
    """Settle the order from all the dates together, never row by row."""
    given = own or context.options.date_order
    possible = [given] if given else list(_ORDER_NAMES)
    readings = {text: _readings_of(text) for text in dates}
    open_dates = [text for text in dates if "any" not in readings[text]]
    for text in open_dates:
        fitting = [order for order in possible if order in readings[text]]
        if not fitting:
            row = dates[text]
            cause = "is not a date and time"
            if readings[text]:
                basis = "as in this format" if own else "--date-order"
                basis = basis if given else "as in the rows before it"
                cause = f"is not a date with the {_ORDER_NAMES[possible[0]]} ({basis})"
            raise InputError(f"{place(row)}: {quoted(cells[row])} {cause}")
        possible = fitting
    asked = context.options.date_order
    if dates and asked and asked == (given if open_dates else "ymd"):
        _obey_order(asked, context)
    if not open_dates:
        return [days["any"] for days in readings.values()]
    if len(possible) == 1:
        context.sibling_date_order = possible[0]
    elif len(possible := _by_custom(possible, open_dates[0], context)) == 1:
        context.assume(f"Dates have the {_ORDER_NAMES[possible[0]]}; --date-order changes that.")
    for text in open_dates:
        if len({readings[text][order] for order in possible}) > 1:
            row = dates[text]
            flags = " or ".join(f"--date-order {o} ({_ORDER_NAMES[o]})" for o in possible)
            raise InputError(
                f"{place(row)}: the date order of {quoted(cells[row])} is ambiguous, "
                f"and no other row settles it: give {flags}"
            )
    return [days.get("any", days.get(possible[0], 0)) for days in readings.values()]


def _obey_order(order: str, context: Context) -> None:
    context.obey("date_order", f"Dates have the {_ORDER_NAMES[order]}, as --date-order says.")


def _by_custom(possible: list[str], example: str, context: Context) -> list[str]:
    if context.sibling_date_order in possible:
        return [order for order in possible if order == context.sibling_date_order]
    if example.count(".") >= 2 and "dmy" in possible:  # dots go with day first
        return ["dmy"]
    return possible if "-" in example else [order for order in possible if order != "ymd"]
