"""Apple Health's export.xml."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records import limits
from glucofir.records.checks.sticks import out_of_rhythm
from glucofir.records.doses.injections import long_acting
from glucofir.records.events import AMOUNTS, Events
from glucofir.records.options import Context, find_zone
from glucofir.records.parsing.columns import Columns
from glucofir.records.parsing.document import Document
from glucofir.records.parsing.health import Found, HealthStream
from glucofir.records.parsing.items import Collector
from glucofir.records.parsing.text import quoted
from glucofir.records.record import Series
from glucofir.records.rows import until_next
from glucofir.records.series import DAY, HOUR, MINUTE, Points, Spans

_GLUCOSE, _INSULIN, _CARBS = "BloodGlucose", "InsulinDelivery", "DietaryCarbohydrates"
_FIELDS = {"time": "startDate", "value": "value", "unit": "unit"}
_MORE_FIELDS = {
    _GLUCOSE: {"typed": "HKWasUserEntered"},
    _INSULIN: {"end": "endDate", "reason": "HKInsulinDeliveryReason"},
    _CARBS: {},
}
_UNITS = {_GLUCOSE: "mgdl|mmol.*l", _INSULIN: "iu|u", _CARBS: "g"}
_SLOWEST_SENSOR = 20 * MINUTE
_SLOWEST_PUMP = 2 * HOUR
_LEAST_INJECTION_U = 0.5


@dataclass
class _App:
    """What one app wrote, batch by batch, as numbers: the text would not fit in memory."""

    glucose: list[Points] = field(default_factory=list)
    basal: list[Spans] = field(default_factory=list)
    bolus: list[Spans] = field(default_factory=list)
    carbs: list[Spans] = field(default_factory=list)
    long_acting: list[Spans] = field(default_factory=list)
    unlabelled: list[Spans] = field(default_factory=list)
    sudden: list[Spans] = field(default_factory=list)  # basal that takes no time


@dataclass
class Sifted:
    name: str
    apps: defaultdict[str, _App] = field(default_factory=lambda: defaultdict(_App))
    offsets: list[Points] = field(default_factory=list)
    zones: Counter[str] = field(default_factory=Counter)


def matches(document: Document) -> bool:
    return isinstance(document, HealthStream) and document.is_export


def sift(stream: HealthStream, context: Context) -> Sifted:
    export, count = Sifted(stream.name), 0
    for batch in stream.batches(_MORE_FIELDS):
        if (count := count + len(batch)) > limits.GRID_ROWS:
            raise InputError(f"{stream.name}: more entries than the limit of {limits.GRID_ROWS:,}")
        export.zones.update(fields["HKTimeZone"] for _, fields in batch if "HKTimeZone" in fields)
        for (app, kind), collector in _by_app(stream.name, batch).items():
            _add(export, export.apps[app], kind, collector.columns(context))
        if len(export.apps) > limits.APPS:
            raise InputError(f"{stream.name}: more sources than the limit of {limits.APPS}")
    return export


def _by_app(name: str, batch: list[Found]) -> dict[tuple[str, str], Collector]:
    collectors: dict[tuple[str, str], Collector] = {}
    for line, fields in batch:
        group = fields.get("sourceName", ""), fields["type"]
        if group[1] in _MORE_FIELDS:
            if group not in collectors:
                collectors[group] = Collector(name, _FIELDS | _MORE_FIELDS[group[1]], "line")
            collectors[group].add(fields, line)
    return collectors


def _add(export: Sifted, app: _App, kind: str, rows: Columns) -> None:
    if (unknown := ~rows.matches("unit", _UNITS[kind])).any():
        raise rows.error(int(np.argmax(unknown)), "unit", "is not a known unit for this record")
    stamps = rows.stamps(dates_alone=True)
    time, offsets = stamps.seconds, Points.of(stamps.seconds, stamps.offset).in_order()
    rows.context.drop("row without a date", np.isnan(time).sum())
    export.offsets.append(offsets[np.diff(offsets.value, prepend=np.inf) != 0])
    if kind == _GLUCOSE:
        typed, in_mgdl = rows.matches("typed", "1|true|yes"), rows.matches("unit", "mgdl")
        rows.context.drop("finger stick or calibration", typed.sum())
        for unit, chosen in (("mgdl", in_mgdl & ~typed), ("mmol", ~in_mgdl & ~typed)):
            # A batch may hold only a few readings, too few to doubt their unit by.
            values = rows.where(chosen).glucose("value", unit, certain=True)
            app.glucose.append(Points.of(time[chosen], values))
    elif kind == _CARBS:
        app.carbs.append(Spans.of(time, rows.grams("value")))
    else:
        _add_insulin(app, rows, time)


def _add_insulin(app: _App, rows: Columns, time: Series) -> None:
    """Values are amounts from start to end."""
    units, seconds = rows.insulin("value"), np.nan_to_num(rows.stamps("end").seconds - time)
    if (wrong := (seconds < 0) | (seconds > limits.DURATION_DAYS * DAY)).any():
        raise rows.error(int(np.argmax(wrong)), "end", "is before the start, or a month after it")
    basal, bolus = rows.matches("reason", "1|.*basal"), rows.matches("reason", "2|.*bolus")
    sudden = basal & ((seconds == 0) | ((seconds <= MINUTE) & (units >= _LEAST_INJECTION_U)))
    for spans, chosen in (
        (app.basal, basal & ~sudden),
        (app.sudden, sudden),
        (app.bolus, bolus),
        (app.unlabelled, ~basal & ~bolus),
    ):
        spans.append(Spans.of(time[chosen], units[chosen], seconds[chosen]))


def read(exports: Sequence[Sifted], context: Context) -> Iterator[Events]:
    for export in exports:
        zone = next((find_zone(name) for name, _ in export.zones.most_common(1)), None)
        offsets = Points.joined(export.offsets)
        if not zone and not context.options.timezone and len(set(offsets.value)) == 1:
            context.assume(
                "Apple Health writes all times with the offset of the day of the export; "
                "--timezone accounts for summer time."
            )
        yield Events(export.name, _readings(export, context), utc=True, zone=zone, offsets=offsets)
        # Apps copy from each other, so their doses are merged like those of separate files.
        for name, app in export.apps.items():
            _sort_out_insulin(app, context)
            events = Events(f"{export.name} ({quoted(name)})", utc=True, zone=zone)
            for kind in AMOUNTS:
                setattr(events, kind, Spans.joined(getattr(app, kind)))
            if not len(events.times()):
                continue
            # iAPS and Trio write temporary rates, but neither the schedule nor every suspension.
            events.offsets, events.basal_has_holes = offsets, bool(len(events.basal))
            yield events


def _sort_out_insulin(app: _App, context: Context) -> None:
    """Basal that takes no time is a pump's if it comes often, and otherwise an injection."""
    doses = Spans.joined(app.unlabelled)
    neither = np.zeros(len(doses), dtype=bool)
    long = long_acting(doses.start, doses.amount, neither, neither, context)
    app.bolus.append(doses[~long])
    app.long_acting.append(doses[long])

    sudden = Spans.joined(app.sudden)
    gaps = np.diff(np.unique(sudden.start))
    if len(gaps) > 1 and np.median(gaps) <= _SLOWEST_PUMP and not any(map(len, app.basal)):
        context.assume("Basal entries that have no duration each last until the next.")
        app.basal.append(until_next(Points(sudden.start, sudden.amount)))
    else:
        injected = sudden.amount >= _LEAST_INJECTION_U
        app.long_acting.append(sudden[injected])
        context.drop("basal with no rate or duration", (sudden.amount[~injected] > 0).sum())


def _readings(export: Sifted, context: Context) -> Points:
    """The fullest sensor's, with its gaps filled from the others. A meter's are too far apart."""
    series = []
    for _, app in sorted(export.apps.items()):
        readings = Points.joined(app.glucose)
        readings = readings[np.lexsort((readings.value, readings.time))]
        app.glucose.clear()
        gaps = np.diff(readings.time)
        if (gaps > 0).any() and np.median(gaps[gaps > 0]) <= _SLOWEST_SENSOR:
            sticks = out_of_rhythm(readings)  # Trio writes them with no mark of being typed in
            context.drop("finger stick or calibration", sticks.sum())
            if sticks.any():
                context.assume("A reading that breaks a sensor's steady beat is a finger stick.")
            series.append(readings[~sticks])
        else:
            context.drop("finger stick or calibration", len(readings))
    series.sort(key=len)
    taken = series.pop() if series else Points()
    for readings in reversed(series):
        after = np.searchsorted(taken.time, readings.time)
        padded = np.concatenate([[-np.inf], taken.time, [np.inf]])
        before, following = readings.time - padded[after], padded[after + 1] - readings.time
        repeated = (np.minimum(before, following) < 2.5 * MINUTE) | (
            before + following < 8 * MINUTE
        )
        context.drop("reading that another app has too", repeated.sum())
        taken = Points.joined([taken, readings[~repeated]]).in_order()
    return taken
