"""Medtronic CareLink's CSV."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from glucofir.records.clocks.clock import Clock, all_changes
from glucofir.records.clocks.device import logged_changes, real_readings
from glucofir.records.clocks.passes import ascending
from glucofir.records.doses import basal
from glucofir.records.doses.injections import split_injections
from glucofir.records.doses.retyped import confirmed_carbs, followed_by_insulin
from glucofir.records.events import Events, by_day
from glucofir.records.formats.tables import TableFormat
from glucofir.records.options import Context
from glucofir.records.parsing.columns import EXCHANGES, Columns
from glucofir.records.parsing.glucose import unit_in
from glucofir.records.parsing.layout import Layout, therapy_except
from glucofir.records.parsing.table import Table
from glucofir.records.parsing.text import key
from glucofir.records.record import DayTotals, Series
from glucofir.records.series import DAY, HOUR, MINUTE, Index, Mask, Points, Spans

# By role: the English header, and its place in the exports of 48 and of 54 columns.
_COLUMNS = {
    "index": ("index", 0, 0),
    "date": ("date", 1, 1),
    "time": ("time", 2, 2),
    "new_time": ("newdevicetime", 3, 3),
    "glucose": ("sensorglucose(mgdl|mmoll)", 31, 34),
    "bolus": ("bolusvolumedeliveredu", 12, 13),
    "meter": ("bgreading.*", 4, 5),
    "rate": ("basalrateuh", 6, 7),
    "temp": ("tempbasalamount.*", 7, 8),
    "temp_type": ("tempbasaltype", 8, 9),
    "temp_duration": ("tempbasalduration.*", 9, 10),
    "programmed": ("bolusvolumeselectedu", 11, 12),
    "bolus_duration": ("(programmed)?bolusduration.*", 13, 14),
    "prime": ("primevolumedeliveredu", 15, 16),
    "suspend": ("suspend", 17, 20),
    "carbs": ("bwzcarbinput.*", 24, 27),
    "calibration": ("sensorcalibrationbg.*", 30, 33),
    "marker": ("eventmarker", 33, 36),
    "source": ("bolussource", 42, 45),
}
_AUTOMATIC = "(closedloop|cl)autoinsulin"
_MICRO_BOLUS = f"(closedloop|cl)(microbolus|autobasal)|{_AUTOMATIC}"
_LONGEST_PAUSE = 2.5 * HOUR  # between micro-boluses, within automatic mode
_UNUSED = {
    "meter": "finger stick or calibration",
    "calibration": "finger stick or calibration",
    "prime": "prime",
    "programmed": "bolus as programmed, not as delivered",
}


def _translated(keys: Sequence[str]) -> dict[str, int] | None:
    for layout in (1, 2) if len(keys) >= 46 else ():  # later releases add columns at the end
        places = {role: int(column[layout]) for role, column in _COLUMNS.items()}
        if all(unit_in(keys[places[role]]) for role in ("meter", "calibration", "glucose")):
            return places
    return None


_NAMES = {role: name for role, (name, _, _) in _COLUMNS.items()} | {"old": "rawtype"}
LAYOUTS = [
    Layout(
        "rows",
        {role: _NAMES[role] for role in ("date", "time", "glucose", "bolus")},
        _NAMES,
        _translated,
        watched=therapy_except("bwz|estimate|number|reason|curve|preset|type|calibr"),
    )
]


def _read(tables: Iterable[Table]) -> Iterator[Events]:
    sections = [_as_exported(table) for table in tables]
    rows = Columns.joined(sections)
    section = np.repeat(np.arange(len(sections)), [*map(len, sections)])
    wall = rows.times()
    totals = rows.matches("source", _AUTOMATIC)
    if _many_a_day(wall[totals]):
        totals[:] = False  # they are the micro-boluses themselves
    totals |= np.array(["aggregated" in each.title for each in sections])[section]
    automatic = _daily_totals(wall[totals], rows.where(totals).insulin("bolus"))
    rows = rows.where(~totals)
    glucose = rows.glucose()
    clock, time, glucose = _real_times(rows, wall[~totals], glucose, section[~totals])
    midnight = np.array(sorted(automatic), dtype="datetime64[s]").astype(np.float64)
    start, end = clock.first_pass(midnight), clock.first_pass(midnight + DAY)
    events = _events(rows, time, Spans.of(start, 0.0, np.maximum(end - start, 0)))
    yield replace(events, glucose=Points.of(time, glucose), clock=clock, daily_totals=automatic)


def _as_exported(table: Table) -> Table:
    """The order of the rows has a meaning, and their index restores it after any sorting."""
    try:
        index = np.array([float(cell.replace(",", ".")) for cell in table.text("index")])
    except ValueError:
        return table
    if np.all(np.diff(index) > 0) or len(np.unique(index)) < len(index):
        return table
    order = np.argsort(index)
    cells = {role: [column[row] for row in order.tolist()] for role, column in table.cells.items()}
    return replace(table, cells=cells, positions=np.asarray(table.positions)[order])


def _many_a_day(wall: Series) -> bool:
    return len(np.unique(wall)) > 4 * len(np.unique(wall // DAY))


def _daily_totals(wall: Series, units: Series) -> dict[date, DayTotals]:
    """Automatic mode's own insulin. The boluses are added once the day's are known."""
    return by_day(wall, np.full(len(wall), np.nan), np.where(units > 0, units, np.nan))


def _real_times(
    rows: Columns, wall: Series, glucose: Series, section: Index
) -> tuple[Clock, Series, Series]:
    """A change of the clock is a row, stamped with the old time, among rows in their true order."""
    changes = logged_changes(rows, "time", "new_time")
    if not changes:
        return Clock.of_changes([]), wall, glucose
    oldest_first = np.arange(len(rows))[:: 1 if ascending(wall) else -1]
    parts = [oldest_first[section[oldest_first] == each] for each in np.unique(section)]
    marks = [[row for row in part.tolist() if row in changes] for part in parts]
    clock = Clock.of_changes(all_changes([[changes[row] for row in each] for each in marks]))
    time, sure = np.empty(len(rows)), glucose.copy()
    for part, marked in zip(parts, marks, strict=True):
        readings, others = part[~np.isnan(glucose[part])], part[np.isnan(glucose[part])]
        placed = real_readings(clock, Points(wall, glucose)[readings], rows.name, rows.context)
        time[readings], sure[readings] = placed.time, placed.value
        time[others] = clock.first_pass(wall[others])
        for row in marked:
            old, seconds = changes[row]
            since = part[int(np.argmax(part == row)) + 1 :]
            since = since[np.isnan(glucose[since])]
            again = since[(wall[since] >= old + seconds - MINUTE) & (wall[since] < old)]
            changed_at = clock.first_pass(np.array([old - 1])) + 1
            time[again] = changed_at + wall[again] - (old + seconds)
    return clock, time, sure


def _events(rows: Columns, time: Series, automatic_days: Spans) -> Events:
    delivered = rows.insulin("bolus")
    micro = rows.matches("source", _MICRO_BOLUS)
    lasting = np.nan_to_num(_durations(rows, "bolus_duration"))
    start = time if "old" in rows else time - lasting  # a square bolus is logged when it ends
    typed, begun = rows.carbs(), (rows.insulin("programmed") > 0) | ((delivered > 0) & ~micro)
    carbs = confirmed_carbs(
        time, typed, followed_by_insulin(time, typed, start[begun]), rows.context
    )
    injected, eaten = _markers(rows)
    unlabelled = np.zeros(len(rows), dtype=bool)
    rapid, long_acting = split_injections(time, injected, unlabelled, unlabelled, rows.context)
    _count_unused(rows, ~np.isnan(injected) | ~np.isnan(eaten))
    rates = basal.outside(_programmed_basal(rows, time), automatic_days)
    if len(automatic_days):
        rows.context.assume(
            "In automatic mode the logged rates are not what was given, so on those days basal is "
            "unknown except where each micro-bolus is listed. A day's total includes any automatic "
            "corrections that have no row of their own."
        )
    return Events(
        rows.name,
        basal=_with_micro_boluses(rates, Points.of(time[micro], delivered[micro]), rows.context),
        bolus=Spans.joined([Spans.of(start, np.where(micro, np.nan, delivered), lasting), rapid]),
        carbs=Spans.joined([carbs, Spans.of(time, eaten)]),
        long_acting=long_acting,
    )


def _count_unused(rows: Columns, marked: Mask) -> None:
    left = ~marked
    for role in ("glucose", "bolus", "rate", "temp", "suspend", "carbs"):
        left &= ~rows.filled(role)
    for role, cause in _UNUSED.items():
        rows.context.drop(cause, (left & rows.filled(role)).sum())
        left &= ~rows.filled(role)
    rows.context.drop("alert, note or other event", left.sum())


def _durations(rows: Columns, role: str) -> Series:
    seconds = np.full(len(rows), np.nan)
    for row in np.flatnonzero(rows.filled(role)).tolist():
        match = re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?", rows.cells[role][row].strip())
        if not match:
            raise rows.error(row, role, "is not a duration such as 1:30:00")
        seconds[row] = int(match[1]) * HOUR + int(match[2]) * MINUTE + int(match[3] or 0)
    return seconds


def _markers(rows: Columns) -> tuple[Series, Series]:
    """Units and grams, from markers such as "Insulin: 5,00" and "Meal: 45,00grams"."""
    cells = {role: [""] * len(rows) for role in ("insulin", "grams", "exchanges")}
    for row in np.flatnonzero(rows.filled("marker")).tolist():
        label, _, amount = rows.cells["marker"][row].partition(":")
        if key(label).startswith("insulin"):
            cells["insulin"][row] = amount
        elif re.fullmatch("meal|mahlzeit|repas|comida|pasto|maaltijd", key(label)):
            counted = re.search(EXCHANGES, re.sub(r"[\d.,]", " ", amount))
            number = re.sub(r"[^\W\d]+\s*$", "", amount)
            cells["exchanges" if counted else "grams"][row] = number
    markers = replace(rows, cells=cells, headers=dict.fromkeys(cells, "Event Marker"))
    grams = np.fmax(markers.grams("grams"), markers.exchanges("exchanges"))
    return markers.insulin("insulin"), grams


def _programmed_basal(rows: Columns, time: Series) -> Spans:
    rates = _newest(Points.of(time, rows.rate("rate")))
    if not len(rates):
        return Spans()
    until = min(time.max(), rates.time.max() + DAY)
    rows.context.assume("A basal rate holds until the next, and the last for at most a day.")

    # A temporary rate is already among the rates, but a percentage is not.
    percent = rows.matches("temp_type", "(per|pro|pour|por)[cz]ent.*")
    factor = np.where(percent, rows.amounts("temp", 1000) / 100, 1.0)
    temps = Spans.at_rate(time, factor, _durations(rows, "temp_duration"))
    temps = temps[np.unique(temps.start, return_index=True)[1]]
    spans = basal.scaled(basal.held(rates, until), basal.in_turn(temps))

    changes = rows.filled("suspend")
    pumping = rows.matches("suspend", "normalpumping|resume.*").astype(np.float64)
    states = _newest(Points.of(time, np.where(changes, pumping, np.nan)))
    return basal.scaled(spans, basal.held(states, until))


def _newest(changes: Points) -> Points:
    """Of two rows in one second, the one nearer the top is the newer."""
    return changes[np.unique(changes.time, return_index=True)[1]]


def _with_micro_boluses(rates: Spans, doses: Points, context: Context) -> Spans:
    if not len(doses):
        return rates
    context.assume("Automatic micro-boluses are basal, and replace the programmed rates.")
    doses = doses[np.lexsort((-doses.value, doses.time))]
    time, first = np.unique(doses.time, return_index=True)
    gaps = np.diff(time, append=np.inf)
    given = Spans.of(time, doses.value[first], np.minimum(gaps, 5 * MINUTE))
    automatic = Spans.of(time, 0.0, np.where(gaps <= _LONGEST_PAUSE, gaps, 5 * MINUTE))
    return basal.overridden(rates, basal.overridden(automatic, given))


FORMAT = TableFormat(lambda _: LAYOUTS, _read)
