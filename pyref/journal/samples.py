"""From a journal's entries to one sample. Totals are in millionths of mmol/L, U and g."""

from dataclasses import dataclass

import numpy as np

from glucofir.pyref.interface import Flag
from glucofir.pyref.journal.entries import SENSOR_FLAGS, WORD, Book, Entry
from glucofir.pyref.journal.events import READINGS, STOPS, SWITCHES, TEMPS, UNSEEN, Kind
from glucofir.pyref.journal.sizes import Sizes
from glucofir.pyref.kernels import Array

MILLION = 10**6
MILLI_MGDL_PER_MMOL = 18_016
MOST_INSULIN = 100 * MILLION
MOST_CARBS = 500 * MILLION
MINUTES_A_DAY = 1440
PARTIAL_DOSES = (Flag.PARTIAL_INSULIN | Flag.PARTIAL_CARBS).value
RANGE_FLAGS: dict[int, int] = {
    Kind.BELOW_RANGE: Flag.BELOW_RANGE.value,
    Kind.ABOVE_RANGE: Flag.ABOVE_RANGE.value,
}


@dataclass
class Tally:
    """A step, as far as its events have been gone through."""

    start: int
    end: int
    reached: int  # how far the rates have been added up
    basal: Entry | None = None
    temp: Entry | None = None
    suspended_until: int = 0
    zone_minutes: int = 0
    flags: int = Flag.NO_GLUCOSE.value
    glucose: int = 0
    insulin: int = 0
    carbs: int = 0


def deliver(step: Tally, until: int) -> None:
    """Add what the rates in force deliver. A suspension and a temporary rate may each run out."""
    while step.reached < until:
        temp = step.temp if step.temp and step.reached < step.temp.end else None
        end, per_hour = min(until, temp.end) if temp else until, 0
        if step.reached < step.suspended_until:
            end = min(until, step.suspended_until)
        elif temp and temp.kind == Kind.TEMP_RATE:
            per_hour = 1000 * temp.milli
        elif step.basal:
            per_hour = step.basal.milli * (temp.milli if temp else 1000)
        else:
            step.flags |= Flag.PARTIAL_INSULIN.value
        step.insulin += per_hour * (end - step.reached) // 3600
        step.reached = end


def change_rate(step: Tally, entry: Entry) -> None:
    deliver(step, entry.start)
    if entry.kind == Kind.BASAL:
        step.basal = entry
    elif entry.kind in TEMPS:
        step.temp = entry
    else:
        step.suspended_until = entry.end


def bolus_part(book: Book, index: int, step: Tally) -> int:
    """As a difference of two running totals, so that the steps add up to the whole bolus."""
    bolus = book.entries[index]
    stops = [e.start for e in book.entries[index + 1 :] if e.kind in STOPS and bolus.minutes]
    stop = min([step.end, *stops])
    return bolus.given_by(stop) - bolus.given_by(min(step.start, stop))


def is_vouched_for(book: Book, unseen: Entry, step: Tally) -> bool:
    """Of its part in this step, by one event or by several that join."""
    reached, covered = max(unseen.start, step.start), False
    for entry in book.entries:
        if entry.kind == Kind.VOUCH and entry.start <= reached < entry.end:
            reached, covered = entry.end, True
    return covered and reached >= min(unseen.end, step.end)


def note_reading(sizes: Sizes, step: Tally, reading: Entry) -> None:
    per_mmol = MILLI_MGDL_PER_MMOL if reading.kind == Kind.READING_MGDL else 1000
    step.glucose = MILLION * reading.milli // per_mmol
    step.flags &= ~(Flag.NO_GLUCOSE.value | sum(RANGE_FLAGS.values()))
    step.flags |= reading.marks & sum(SENSOR_FLAGS.values()) & sizes.plan.api.flags
    step.flags |= RANGE_FLAGS.get(reading.kind, 0)


def count_event(step: Tally, book: Book, index: int) -> None:
    entry = book.entries[index]
    kind = entry.kind
    if kind == Kind.BASAL or kind in TEMPS or kind in SWITCHES:
        change_rate(step, entry)
    elif entry.start < step.start and entry.end <= step.start:
        return
    elif kind == Kind.BOLUS:
        step.insulin += bolus_part(book, index, step)
    elif kind == Kind.CARBS:
        step.carbs += 1000 * entry.milli
    elif kind == Kind.ZONE:
        step.zone_minutes = entry.milli * 60 // 1000
    elif kind == Kind.UNKNOWN_DOSES or (kind == UNSEEN and not is_vouched_for(book, entry, step)):
        step.flags |= PARTIAL_DOSES


def local_minute(minutes: int, zone_minutes: int) -> int:
    """Days are added, as a clock that was reset to 1970 leaves the window's numbers below zero."""
    return (minutes + zone_minutes + 3 * MINUTES_A_DAY) % WORD % MINUTES_A_DAY


def converted(sizes: Sizes, totals: tuple[int, ...]) -> tuple[object, ...]:
    if sizes.millionths_per_count:
        pairs = zip(totals, sizes.millionths_per_count, strict=True)
        return tuple((total + each // 2) // each for total, each in pairs)
    real = sizes.plan.real
    return tuple(real(total) / real(MILLION) for total in totals)


def make_sample(sizes: Sizes, book: Book, index: int) -> Array:
    """The sample that is `index` steps after `first`, as one of the C's own structs."""
    step = Tally(book.edge_after(index), book.edge_after(index + 1), book.edge_after(index))
    step.flags |= PARTIAL_DOSES if step.start < book.unknown_until else 0
    for place, entry in enumerate(book.entries):
        if entry.kind in READINGS:
            if step.start <= book.counts_at(entry) < step.end:
                note_reading(sizes, step, entry)
        elif entry.start < step.end:
            count_event(step, book, place)
    deliver(step, step.end)
    if step.insulin > MOST_INSULIN:
        step.flags, step.insulin = step.flags | Flag.PARTIAL_INSULIN.value, MOST_INSULIN
    if step.carbs > MOST_CARBS:
        step.flags, step.carbs = step.flags | Flag.PARTIAL_CARBS.value, MOST_CARBS

    number = (book.first + index) % WORD
    minute = local_minute(number * sizes.step_seconds // 60, step.zone_minutes)
    amounts = converted(sizes, (step.glucose, step.insulin, step.carbs))
    return np.array([(number, minute, step.flags, *amounts)], sizes.plan.api.sample)


def standard_samples(sizes: Sizes, native: Array) -> Array:
    """In mmol/L, U and g, whatever the method."""
    samples = np.zeros(len(native), sizes.plan.sample_dtype)
    for ours, theirs in zip(samples.dtype.names or (), native.dtype.names or (), strict=True):
        per_count = dict(zip(sizes.sample_fields, sizes.millionths_per_count, strict=False))
        scale = per_count[theirs] / MILLION if theirs in per_count else 1
        samples[ours] = native[theirs] * scale
    return samples
