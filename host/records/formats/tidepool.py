"""Tidepool's data: the API's JSON, and the download as JSON, CSV or a workbook."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from glucofir.records.doses import basal
from glucofir.records.doses.copies import without_copies, without_programmed, without_rivals
from glucofir.records.doses.injections import labels, split_injections
from glucofir.records.doses.retyped import confirmed_carbs, followed_by_insulin
from glucofir.records.events import Events
from glucofir.records.options import Context
from glucofir.records.parsing.columns import Columns
from glucofir.records.parsing.document import Document
from glucofir.records.parsing.items import Collector, Item, Items, as_object, cell
from glucofir.records.parsing.layout import NOTHING, Layout
from glucofir.records.parsing.sheet import Sheet
from glucofir.records.parsing.text import key, listed
from glucofir.records.record import Series
from glucofir.records.series import DAY, MINUTE, Points, Spans

_FIELDS = {
    "cbg": {"glucose": "value", "unit": "units", "offset": "timezoneOffset"},
    "basal": {"rate": "rate", "duration": "duration", "kind": "deliveryType"}
    | {"delivered": "payload.deliveredUnits", "share": "percent", "usual": "suppressed.rate"}
    | {"health": "payload.HKInsulinDeliveryReason"},
    "bolus": {"normal": "normal", "extended": "extended", "duration": "duration"}
    | {"expected": "expectedNormal"},
    "wizard": {"carbs": "carbInput", "unit": "carbUnits"},
    "food": {"carbs": "nutrition.carbohydrate.net"},
    "insulin": {"units": "dose.total", "kind": "formulation.simple.actingType"}
    | {"brand": "formulation.simple.brand"},
}
_DOSES = ("bolus", "wizard", "food", "insulin")
_SOURCE = {"device": "deviceId", "upload": "uploadId"}
# They hold no reading, dose or meal.
_OTHER_TYPES = (
    "smbg", "upload", "deviceevent", "pumpsettings", "cgmsettings", "bloodketone", "pumpstatus",
    "physicalactivity", "reportedstate", "dosingdecision", "controller", "alert", "water", "note",
    "message", "devicemeta", "settings",
)  # fmt: skip
# In a table, each column is read back into the field that it came from.
_COLUMNS = {"time": "zulutime|time", "type": "(tidepool(data|wizard))?type"}
_NAMES = {name for fields in _FIELDS.values() for name in fields.values()} | {
    "nutrition",
    "payload",
    "deviceId",
}
_LAYOUTS = [
    Layout(
        "data",
        {**_COLUMNS, "uploadId": "uploadid"},
        {name: key(name) for name in sorted(_NAMES)} | {"duration": "duration(mins)?"},
        watched=NOTHING,
    )
]
_CUT_SHORT = "Tidepool was unable to retrieve all"
_MILLISECOND = 1e-3
_LONGEST_MINUTES = 7 * 1440  # Tidepool's own limit on a basal
_type_key = lru_cache(maxsize=64)(key)


@dataclass
class _Upload:
    name: str
    collectors: dict[str, Collector] = field(default_factory=dict)
    other: Counter[str] = field(default_factory=Counter)
    nested: bool = False  # as only the API leaves objects
    flattened: bool = False
    cut_short: bool = False


def matches(document: Document) -> bool:
    if isinstance(document, Sheet):
        return _CUT_SHORT in document.opening[:200] or document.has(_LAYOUTS)
    return isinstance(document, Items) and any(
        "exportError" in item
        or ("time" in item and key(cell(item.get("type"))) in (*_FIELDS, *_OTHER_TYPES))
        for item in document.head
    )


def read(documents: Sequence[Items | Sheet], context: Context) -> Iterator[Events]:
    files = defaultdict(list)  # a workbook has a sheet for each type
    for document in documents:
        files[document.name.partition(", sheet ")[0]].append(document)
    for name, parts in files.items():
        upload = _Upload(name)
        for part in parts:
            _collect(part, upload, context)
        _note_unread(upload, context)
        yield _events(upload, context)


def _items(document: Items | Sheet, context: Context) -> Iterator[tuple[int, Item]]:
    if isinstance(document, Items):
        yield from enumerate(document, 1)
    elif _CUT_SHORT in document.opening[:200]:
        yield 1, {"exportError": True}
    else:
        for table in document.tables(_LAYOUTS, context):
            for line, *cells in zip(table.positions, *table.cells.values(), strict=True):
                yield (
                    int(line),
                    {x: text for x, text in zip(table.cells, cells, strict=True) if text},
                )


def _collect(document: Items | Sheet, upload: _Upload, context: Context) -> None:
    def add(kind: str, item: Item, position: int) -> None:
        if kind not in upload.collectors:
            counted_in = "line" if isinstance(document, Sheet) else "item"
            fields = {"time": "time", **_FIELDS[kind], **(_SOURCE if kind in _DOSES else {})}
            upload.collectors[kind] = Collector(document.name, fields, counted_in)
        upload.collectors[kind].add(item, position)

    upload.flattened |= isinstance(document, Sheet)
    for position, item in _items(document, context):
        kind = _type_key(cell(item.get("type")))
        if kind in _FIELDS:
            add(kind, item, position)
        elif "exportError" in item:
            upload.cut_short = True
        else:
            upload.other[kind] += 1
        if kind == "wizard" and (embedded := as_object(item.get("bolus"))):
            inherited = {name: item.get(name) for name in ("time", *_SOURCE.values())}
            add("bolus", inherited | embedded, position)
        if kind in ("basal", "bolus", "wizard"):
            upload.nested |= any(isinstance(value, dict) for value in item.values())
            upload.flattened |= isinstance(item.get("payload"), str) or any("." in x for x in item)


def _note_unread(upload: _Upload, context: Context) -> None:
    sticks = upload.other["smbg"]
    context.drop("finger stick or calibration", sticks)
    context.drop("alert, note or other event", upload.other.total() - sticks)
    if unknown := [kind for kind in upload.other if kind and not kind.startswith(_OTHER_TYPES)]:
        context.warn(f"{upload.name} has records of types that were not read: {listed(unknown)}.")
    if upload.cut_short:
        context.warn(
            f"{upload.name} is incomplete: Tidepool's export stopped early, with an exportError. "
            "Export shorter periods, and name the files together."
        )


def _events(upload: _Upload, context: Context) -> Events:
    nothing = Collector(upload.name, {"time": "time"})
    rows = {kind: upload.collectors.get(kind, nothing).columns(context) for kind in _FIELDS}
    time = {kind: columns.instants(quiet=upload.flattened) for kind, columns in rows.items()}
    unit = _duration_unit(upload, rows, time["basal"], context)
    pump, wizard = rows["bolus"], rows["wizard"]
    at_once, later, injected = (
        pump.insulin("normal"),
        pump.insulin("extended"),
        rows["insulin"].insulin("units"),
    )
    context.drop("dose with no amount", (np.isnan(at_once) & np.isnan(later)).sum())
    _warn_of_blank_injections(rows["insulin"], injected)
    total = Points(time["bolus"], np.nansum([at_once, later], axis=0))
    units = without_programmed(total, pump.insulin("expected") + np.nan_to_num(later), context)
    units, injected = _once({"bolus": units, "insulin": injected}, rows, time, "bolus")
    units = without_rivals(Points(total.time, units), _sources(pump), upload.name, context)
    start = np.where(np.isnan(units), np.nan, total.time)
    lasting = np.nan_to_num(pump.duration("duration", unit))
    pumped = Spans.joined([Spans.of(start, at_once), Spans.of(start, later, lasting)])
    kinds = labels(rows["insulin"], "kind", "brand")
    rapid, long = split_injections(time["insulin"], injected, *kinds, context)

    grams = {kind: rows[kind].grams("carbs") for kind in ("wizard", "food")}
    typed, eaten = _once(grams, rows, time, "carbs")
    dosed = followed_by_insulin(time["wizard"], typed, pumped.start[pumped.amount > 0])
    entered = confirmed_carbs(time["wizard"], typed, dosed, context)
    if wizard.matches("unit", "exchanges").any():
        context.assume("Tidepool's carbInput is in grams, though the pump showed exchanges.")
    offset = rows["cbg"].amounts("offset", DAY / MINUTE, signed=True) * MINUTE
    return Events(
        upload.name,
        glucose=Points.of(time["cbg"], _readings(rows["cbg"])),
        basal=_basal(rows["basal"], time["basal"], unit),
        basal_has_holes=bool(len(rows["basal"]) and rows["basal"].filled("health").all()),
        bolus=Spans.joined([pumped, rapid]),
        carbs=Spans.joined([entered, Spans.of(time["food"], eaten)]),
        long_acting=long,
        utc=True,
        offsets=Points.of(time["cbg"], offset),
    )


def _sources(rows: Columns) -> list[str]:
    """What was copied from Apple Health names no device, or one of Health's."""
    return [x or y for x, y in zip(rows.text("device"), rows.text("upload"), strict=True)]


def _once(
    amounts: Mapping[str, Series],
    rows: Mapping[str, Columns],
    time: Mapping[str, Series],
    kind: str,
) -> list[Series]:
    """The amounts of each type without copies, which may be of the other type."""
    both = Columns.joined([rows[name] for name in amounts])
    doses = Points.joined(Points(time[name], amount) for name, amount in amounts.items())
    relayed = both.matches("device", "|health.*")
    kept = without_copies(doses, _sources(both), kind, both.context, relayed)
    return np.split(kept, [len(next(iter(amounts.values())))])


def _duration_unit(
    upload: _Upload, rows: dict[str, Columns], basal_time: Series, context: Context
) -> float:
    """In seconds. The API counts milliseconds and the download minutes, and neither says so."""
    basals = rows["basal"].numbers("duration")
    durations = np.append(basals, rows["bolus"].numbers("duration"))
    durations = durations[durations > 0]
    if not len(durations) or np.median(durations) > _LONGEST_MINUTES:
        return _MILLISECOND
    # One basal ends as the next begins.
    ordered = Points.of(basal_time, basals).in_order()
    gaps, lengths = np.diff(ordered.time), ordered.value[:-1]
    minutes, milliseconds = (
        np.sum((gaps > 0) & (np.abs(lengths * unit - gaps) <= gaps / 10))
        for unit in (MINUTE, _MILLISECOND)
    )
    if minutes != milliseconds:
        in_minutes = bool(minutes > milliseconds)
    elif upload.nested or durations.max() > _LONGEST_MINUTES:
        in_minutes = False
    else:
        in_minutes = bool(upload.flattened or np.any(durations % 1000))
    if in_minutes:
        context.assume(f"Durations in {upload.name} are minutes, as in Tidepool's download.")
    return MINUTE if in_minutes else _MILLISECOND


def _readings(rows: Columns) -> Series:
    values = np.full(len(rows), np.nan)
    in_mgdl = rows.matches("unit", "mgdl")
    for unit, chosen in (("mgdl", in_mgdl), ("mmol", ~in_mgdl)):
        values[chosen] = rows.where(chosen).readings(unit=unit)
    return values


def _basal(rows: Columns, time: Series, unit: float) -> Spans:
    rate = np.where(rows.matches("kind", "suspend"), 0.0, rows.rate("rate"))
    unstated = np.isnan(rate)
    relative = rows.where(unstated)  # 1 is the scheduled rate
    rate[unstated] = relative.amounts("share", 10) * relative.rate("usual")
    seconds = rows.duration("duration", unit)
    delivered = rows.insulin("delivered")  # by Loop, whose pumps work in pulses
    amount = np.where(np.isnan(delivered), rate * seconds / 3600, delivered)
    rows.context.drop("basal with no rate or duration", np.isnan(amount * seconds).sum())
    copied = rows.filled("health")
    own, copies = (Spans.of(time[x], amount[x], seconds[x]) for x in (~copied, copied))
    if not len(own) or not len(copies):
        return Spans.joined([own, copies])
    # Apple Health's copies only fill the gaps in the pump's own upload.
    own = basal.seamless(own)
    repeated = own.holding((copies.start + copies.end) / 2) >= 0
    rows.context.drop("basal that another source has too", repeated.sum())
    return basal.overridden(basal.seamless(copies[~repeated]), own)


def _warn_of_blank_injections(rows: Columns, units: Series) -> None:
    if count := int(np.isnan(units).sum()):
        rows.context.drop("injection with no amount", count)
        rows.context.warn(
            f"{rows.name}: {count:,} insulin injection{'s have' if count > 1 else ' has'} no "
            "amount. Tidepool's download leaves the dose out; the JSON from its API has it."
        )
