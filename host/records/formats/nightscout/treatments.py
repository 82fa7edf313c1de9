"""Nightscout's boluses, injections and carbs, and the fields that all treatments share."""

import re
from dataclasses import replace

import numpy as np

from glucofir.records import limits
from glucofir.records.doses import basal
from glucofir.records.doses.copies import without_copies, without_programmed, without_rivals
from glucofir.records.doses.injections import LONG, LONG_BRANDS, labels, long_acting
from glucofir.records.events import Events
from glucofir.records.parsing.columns import Columns
from glucofir.records.parsing.items import Collector, as_object, unpacked
from glucofir.records.parsing.text import listed
from glucofir.records.record import Series
from glucofir.records.series import DAY, HOUR, MINUTE, Index, Mask, Points, Spans

# Roles are named after their fields. "time" is the safest of the times, and "time_else" the next.
FIELDS = {"time": "created_at", "time_else": "date"} | {
    name: name
    for name in (
        "eventType", "type", "_type", "notes", "enteredBy", "utcOffset", "isValid",
        "mills", "timestamp", "key600", "NSCLIENT_ID", "programmed", "glucose", "glucoseType",
        "duration", "durationInMilliseconds",
        "insulin", "bolus.amount", "insulinType", "insulinInjections", "isBasalInsulin", "carbs",
        "square.amount", "square.duration", "enteredinsulin", "splitExt", "relative",
        "absolute", "rate", "percent", "amount", "temp", "raw_rate.temp",
        "profile", "profileJson", "percentage", "timeshift",
        "originalProfileName", "originalDuration",
    )
}  # fmt: skip
TEMPORARY = "tempbasal(start|end)?"
SUSPEND = "suspendpump|pumpsuspend|basalsuspension"
RESUME = "resumepump|pumpresume|basalresume"
_PRIME = "prim(e|ing)"
_SIZE = r"(\d+(u|iu|ie|units?)?)?"
# Nightscout has no field for the kind of insulin, so people and apps put it in the note.
_ONLY_LONG = f"{_SIZE}({LONG_BRANDS}|longacting|basal)(insulin)?{_SIZE}"
_CANCELLED = r"(?i)(\d{1,3}(?:[.,]\d+)?) ?U\b.*cancel"
_CLOSED_LOOPS = "(openaps|androidaps|aaps|loop|trio|iaps|freeaps).*"


def is_a(rows: Columns, kinds: str) -> Mask:
    """OpenAPS and Trio file as notes what Nightscout has no type for."""
    typed = rows.matches("eventType", kinds) | rows.matches("type", kinds)
    noted = rows.matches("eventType", "note")
    noted[noted] = rows.where(noted).matches("notes", rf"({kinds})\d*")  # and the pump's model
    return typed | noted | rows.matches("_type", kinds)


def seconds_of(rows: Columns, most_days: float = limits.DURATION_DAYS) -> Series:
    """AAPS rounds `duration` down to minutes, and gives the exact one beside it."""
    exact = rows.amounts("durationInMilliseconds", most_days * DAY * 1000) / 1000
    rounded = np.isnan(exact)
    exact[rounded] = rows.where(rounded).amounts("duration", most_days * 1440, "min") * MINUTE
    return np.nan_to_num(exact)


def doses(rows: Columns, time: Series) -> Events:
    context = rows.context
    prime, combo = is_a(rows, _PRIME), rows.matches("eventType", "combobolus")
    insulin = np.where(prime, np.nan, rows.insulin("insulin"))
    carbs = rows.grams("carbs", signed=True)
    # xDrip+ takes `insulin` off a pen's priming shot, and leaves the injection.
    prime |= rows.filled("insulinInjections") & ~(insulin > 0) & np.isnan(carbs)
    used = (insulin > 0) | (np.abs(carbs) > 0) | combo | prime
    used |= is_a(rows, f"{TEMPORARY}|{SUSPEND}|{RESUME}|profileswitch")
    context.drop("prime", prime.sum())
    context.drop("alert, note or other event", (~used).sum())
    _warn_of_unread(rows.where(~used))
    if (taken_back := carbs < 0).any():
        context.drop("negative carbs", taken_back.sum())
        context.warn(
            f"{rows.name} takes back {-carbs[taken_back].sum():g} g of carbs in negative entries, "
            "which were not read, so the meals before them count in full."
        )
    if undated := int((np.isnan(time) & used).sum()):
        context.warn(f"{rows.name} has treatments with no date, which were not read ({undated:,}).")

    with_bolus = (insulin > 0) | combo
    insulin, carbs = _counted_once(rows, time, insulin, carbs)

    # OpenAPS sums both parts of a dual bolus in `insulin`.
    slow = np.minimum(rows.insulin("square.amount"), insulin)
    squares = Spans.of(time, slow, np.nan_to_num(rows.duration("square.duration", MINUTE)))
    given = ~np.isnan(insulin)
    at_once = (insulin - np.nan_to_num(slow))[given]
    boluses, long = _by_insulin(rows.where(given), time[given], at_once)
    eaten = carbs >= 0
    return Events(
        rows.name,
        bolus=Spans.joined([boluses, squares, _extended(rows.where(combo), time[combo])]),
        carbs=_meals(rows.where(eaten), time[eaten], carbs[eaten], with_bolus[eaten]),
        long_acting=long,
        utc=True,
    )


def _counted_once(
    rows: Columns, time: Series, insulin: Series, carbs: Series
) -> tuple[Series, Series]:
    """Several apps may upload to one site, each with its own copy of what the pump did."""
    dosed = (insulin > 0) | (carbs > 0)
    rows, time, context = rows.where(dosed), time[dosed], rows.context
    marks = (rows.filled(role).tolist() for role in ("key600", "NSCLIENT_ID"))
    sources = list(map(str, zip(rows.text("enteredBy"), *marks, strict=True)))
    units = without_programmed(Points(time, insulin[dosed]), _programmed(rows), context)
    units = without_copies(Points(time, units), sources, "bolus", context)
    units = without_rivals(Points(time, units), sources, rows.name, context, carbs[dosed])
    insulin, carbs = insulin.copy(), carbs.copy()
    insulin[dosed] = units
    carbs[dosed] = without_copies(Points(time, carbs[dosed]), sources, "carbs", context)
    return insulin, carbs


def _programmed(rows: Columns) -> Series:
    """Loop has a field for it. The uploader for Medtronic's 600 series has only a note."""
    notes = [re.search(_CANCELLED, note[:200]) for note in rows.text("notes")]
    noted = [float(found[1].replace(",", ".")) if found else np.nan for found in notes]
    return np.fmax(rows.insulin("programmed"), noted)


def _warn_of_unread(rows: Columns) -> None:
    """OpenAPS's notes copy the pump's log, in which an amount may be anything."""
    holding = np.zeros(len(rows), dtype=bool)
    for role in ("absolute", "rate", "percent", "amount", "bolus.amount", "enteredinsulin"):
        holding |= rows.filled(role) & ~rows.matches(role, "0+")
    holding &= ~rows.filled("_type") & ~rows.matches("eventType", "note|announcement|bgcheck")
    if kinds := sorted(set(rows.where(holding).text("eventType"))):
        rows.context.warn(
            f"{rows.name} has amounts or rates in treatments that were not read: {listed(kinds)}."
        )


def _by_insulin(rows: Columns, time: Series, units: Series) -> tuple[Spans, Spans]:
    """Boluses and long-acting doses."""
    square = rows.matches("type", "square")
    lasting = np.zeros(len(rows))
    lasting[square] = seconds_of(rows.where(square))
    long, rapid = labels(rows, "insulinType")
    long |= rows.matches("isBasalInsulin", "true")
    long |= rows.matches("eventType", LONG) & ~rows.matches("eventType", TEMPORARY)
    rapid |= rows.matches("enteredBy", _CLOSED_LOOPS)
    noted = rows.matches("notes", _ONLY_LONG) & ~long & ~rapid & ~rows.filled("insulinInjections")
    if noted.any():
        rows.context.assume("Insulin whose note names only a long-acting kind is of that kind.")
    long |= noted
    if rows.context.options.long_acting_from is None:
        rapid |= ~rows.matches("enteredBy", "xdrip.*")  # which has one field for every pen

    pens, owner = _injections(rows)
    parts = np.nan_to_num(pens.insulin("units"))
    totals = np.bincount(owner, parts, len(rows))
    # `insulin` has the last word, as it alone follows an edit.
    parts *= np.divide(units, totals, out=np.ones(len(rows)), where=totals > units)[owner]
    rest = np.where(units - totals > 1e-6, units - totals, np.where(totals > 0, np.nan, units))
    time, units = np.append(time, time[owner]), np.append(rest, parts)
    long_pens, rapid_pens = labels(pens, "name")
    long, rapid = np.append(long, long[owner] | long_pens), np.append(rapid, rapid_pens)
    long = long_acting(time, units, long, rapid, rows.context)
    lasting = np.append(lasting, lasting[owner])
    return Spans.of(time[~long], units[~long], lasting[~long]), Spans.of(time[long], units[long])


def _injections(rows: Columns) -> tuple[Columns, Index]:
    """The insulins that xDrip+ lists within treatments, and the row of each."""
    collector = Collector(rows.name, {"name": "insulin", "units": "units"})
    owners = []
    for row in np.flatnonzero(rows.filled("insulinInjections")).tolist():
        named = unpacked(rows.cells["insulinInjections"][row])
        for injection in named if isinstance(named, list) else [{"insulin": named}]:
            collector.add(as_object(injection), int(rows.positions[row]))
            owners.append(row)
    pens = replace(collector.columns(rows.context), counted_in=rows.counted_in)
    return pens, np.array(owners, dtype=np.intp)


def _meals(rows: Columns, time: Series, grams: Series, with_bolus: Mask) -> Spans:
    """A duration spreads the carbs, unless it is the bolus's."""
    written = np.nan_to_num(rows.amounts("duration", limits.DURATION_DAYS * DAY * 1000, "min"))
    in_milliseconds = written > 1440  # as AAPS sends carbs, and only carbs, over the first API
    seconds = np.where(in_milliseconds, written / 1000, written * MINUTE)
    exact = rows.duration("durationInMilliseconds", 1e-3)
    other = with_bolus | rows.matches("eventType", f"{TEMPORARY}|exercise|tempor.*")
    return Spans.of(time, grams, np.where(other, 0.0, np.where(exact > 0, exact, seconds)))


def _extended(rows: Columns, time: Series) -> Spans:
    """The extended parts of combo boluses. The next one, or one of no duration, ends each."""
    seconds = seconds_of(rows)
    amount = rows.insulin("enteredinsulin") * rows.amounts("splitExt", 100) / 100
    amount = np.where(np.isnan(amount), rows.rate("relative") * seconds / HOUR, amount)
    return basal.in_turn(Spans.of(time, np.nan_to_num(amount), seconds))
