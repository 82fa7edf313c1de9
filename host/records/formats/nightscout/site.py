"""Nightscout's entries, treatments and profile, as JSON or CSV."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from glucofir.records.checks.sticks import copies_of_sticks
from glucofir.records.checks.strays import check_ends, check_span
from glucofir.records.events import Events
from glucofir.records.formats.nightscout import cuts, rates, treatments
from glucofir.records.formats.nightscout.profiles import Profiles
from glucofir.records.options import Context
from glucofir.records.parsing.columns import Columns
from glucofir.records.parsing.document import Document
from glucofir.records.parsing.items import Collector, Item, Items
from glucofir.records.parsing.layout import NOTHING, Layout
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.text import key, listed
from glucofir.records.record import MGDL_PER_MMOL, Series
from glucofir.records.series import DAY, MINUTE, Points

# Roles are named after their fields. "time" is the safest of the times, and "time_else" the next.
_ENTRY = {"time": "date", "time_else": "dateString", "glucose": "sgv"} | {
    name: name for name in ("type", "utcOffset", "isValid", "key600")
}
_LAST_STATUS_CODE = 12
# The server's own entries.csv has no header.
_BARE_ENTRY = r'"?\d{4}-[^,\t]+([,\t])\d{13}(\.\d+)?\1\d+\1'


def _layout(name: str, fields: Mapping[str, str], needs: str, time: str) -> Layout:
    keys = {role: key(header) for role, header in fields.items()}
    return Layout(name, {needs: keys[needs], "time": key(time)}, keys, watched=NOTHING)


_LAYOUTS = [
    _layout("entries", _ENTRY, "glucose", "date"),
    _layout("entries", _ENTRY, "glucose", "dateString"),
    _layout("treatments", treatments.FIELDS, "eventType", "created_at"),
]


@dataclass
class _Site:
    entries: list[Columns] = field(default_factory=list)
    treatments: list[Columns] = field(default_factory=list)
    profiles: list[tuple[str, Item]] = field(default_factory=list)


def _collection(item: Item) -> str | None:
    if "store" in item or isinstance(item.get("basal"), list):
        return "profiles"
    if item.get("sgv") is not None or item.get("type") in ("sgv", "mbg", "cal"):
        return "entries"
    if "eventType" in item or ("created_at" in item and ("insulin" in item or "carbs" in item)):
        return "treatments"
    return None


def matches(document: Document) -> bool:
    if isinstance(document, Sheet):
        return _with_header(document).has(_LAYOUTS)
    return isinstance(document, Items) and any(map(_collection, document.head))


def _with_header(sheet: Sheet) -> Sheet:
    bare = re.match(_BARE_ENTRY, sheet.opening)
    return sheet.under(bare[1].join(["dateString", "date", "sgv", *"abcdef"])) if bare else sheet


def read(documents: Sequence[Sheet | Items], context: Context) -> Iterator[Events]:
    site = _Site()
    for document in documents:
        _collect(document, site, context)
    sent = [rows for rows in site.entries if len(rows)]
    timed = [(rows, rows.instants()) for rows in map(_valid, filter(len, site.treatments))]
    sticks = Points.joined(_finger_sticks(*each) for each in timed)
    files = [_entries(_valid(rows), sticks) for rows in sent]
    entries = [(rows.name, len(rows), x.glucose.time) for rows, x in zip(sent, files, strict=True)]
    cuts.check_entries(entries, context)
    readings = Points.joined(events.glucose for events in files).time
    offsets = Points.joined(events.offsets for events in files)

    downloads = []
    for sent_rows, (rows, time) in zip(filter(len, site.treatments), timed, strict=True):
        downloads.append((rows.name, len(sent_rows), time))
        files.append(replace(treatments.doses(rows, time), offsets=_offsets(rows, time)))
    # Without entries here, the readings may be another export's, and start at any time.
    first_reading = readings.min() if len(readings) else -np.inf
    cut = cuts.treatments_cut(downloads, first_reading, context)

    # The schedule runs from the first reading to the last, or without any, over the treatments.
    name = ", ".join(document.name for document in documents)
    treatment_times = np.concatenate([np.empty(0), *(time for _, time in timed)])
    times = readings if len(readings) else treatment_times[~np.isnan(treatment_times)]
    for events in files:
        check_span(events.times(), events.name, context)
    check_span(times, name, context)
    check_ends(times, name, context)  # before the schedule fills the gap
    pump = Events(name, utc=True)
    if len(times):
        start, end = float(np.clip(cut, times.min(), times.max())), times.max()
        profiles = Profiles(site.profiles, timed, offsets, context)
        cuts.check_profiles(len(site.profiles), profiles.first_start, start, context)
        pump.basal = rates.delivered(profiles, timed, start, end, context)
        pump.zone = profiles.zone_at(end)
    yield from (replace(events, zone=pump.zone, cut_before=cut) for events in (*files, pump))


def _collect(document: Sheet | Items, site: _Site, context: Context) -> None:
    if isinstance(document, Sheet):
        for table in _with_header(document).tables(_LAYOUTS, context):
            getattr(site, table.layout).append(table)
        return
    collectors = {
        "entries": Collector(document.name, _ENTRY),
        "treatments": Collector(document.name, treatments.FIELDS),
    }
    for position, item in enumerate(document, 1):
        collection = _collection(item)
        if collection == "profiles":
            site.profiles.append((f"{document.name}, item {position}", item))
        elif collection:
            collectors[collection].add(item, position)
        else:
            context.drop("alert, note or other event")
    site.entries.append(collectors["entries"].columns(context))
    site.treatments.append(collectors["treatments"].columns(context))


def _valid(rows: Columns) -> Columns:
    """The rows that are not deleted, each with its safest time in the "time" column."""
    deleted = rows.matches("isValid", "false")
    rows.context.drop("deleted entry", deleted.sum())
    rows = rows.where(~deleted)
    # A spreadsheet rounds epoch milliseconds to the likes of 1.71621E+12.
    time = rows.text("time")
    for role in filter(rows.__contains__, ("time_else", "mills", "timestamp")):
        time = [
            other if other and (not first or ("E+" in first and len(first) < 16)) else first
            for first, other in zip(time, rows.text(role), strict=True)
        ]
    return replace(rows, cells={**rows.cells, "time": time})


def _offsets(rows: Columns, time: Series) -> Points:
    """Many uploaders write 0 wherever the person lives, so only other offsets tell anything."""
    offset = rows.numbers("utcOffset") * MINUTE
    return Points.of(time, np.where((offset != 0) & (np.abs(offset) < DAY), offset, np.nan))


def _finger_sticks(rows: Columns, time: Series) -> Points:
    """In mg/dL, whichever unit they were typed in."""
    typed = rows.matches("eventType", "bgcheck") & ~rows.matches("glucoseType", "sensor")
    cells = rows.where(typed).text("glucose")
    value = np.array([float(x) if re.fullmatch(r"\d{1,4}(\.\d+)?", x) else np.nan for x in cells])
    return Points.of(time[typed], np.where(value < 35, value * MGDL_PER_MMOL, value))


def _entries(rows: Columns, sticks: Points) -> Events:
    unknown = rows.filled("glucose") & ~rows.matches("type", "sgv|mbg|cal|")
    if kinds := sorted(set(rows.where(unknown).text("type"))):
        rows.context.warn(f"{rows.name} has entries of types that were not read: {listed(kinds)}.")
    # The uploader for Medtronic's 600 series can store a finger stick as an sgv too.
    sensor = rows.matches("type", "sgv|") & ~rows.matches("key600", "bg.*")
    rows.context.drop("finger stick or calibration", (~sensor).sum())
    rows = rows.where(sensor)
    code = rows.numbers("glucose", beyond=np.nan) <= _LAST_STATUS_CODE
    if len(rows) > 100 and code.mean() > 0.5 and (rows.where(code).numbers("glucose") % 1).any():
        raise rows.error(int(np.argmax(code)), "glucose", "looks like mmol/L, but sgv is mg/dL")
    rows.context.drop("sensor status code", code.sum())
    rows = rows.where(~code)
    time = rows.instants()
    glucose = Points.of(time, rows.readings(unit="mgdl"))
    copied = copies_of_sticks(glucose, sticks)
    rows.context.drop("finger stick or calibration", copied.sum())
    return Events(rows.name, glucose=glucose[~copied], utc=True, offsets=_offsets(rows, time))
