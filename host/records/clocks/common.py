"""One clock for all the files of a record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.clocks.clock import Change, Clock, all_changes, twins
from glucofir.records.clocks.device import note_changes, real_readings
from glucofir.records.clocks.journeys import journeys
from glucofir.records.clocks.passes import repeated_hours
from glucofir.records.events import AMOUNTS, Events
from glucofir.records.options import Context, find_zone
from glucofir.records.series import HOUR, Points, Spans, iso

HOW_TO_SETTLE = (
    "Keep the rows in the order in which they were recorded, or give each time its offset from UTC"
)


def common_clock(files: Sequence[Events], context: Context) -> tuple[list[Events], Clock]:
    """The files in real time, and the wall clock that goes with it."""
    for events in files:
        note_changes(events.clock.changes, events.name, context)
    files = _after_journeys(files, context)
    clock = _choose_clock(files, context)
    return [x if x.utc else _in_real_time(x, clock, context) for x in files], clock


def _after_journeys(files: Sequence[Events], context: Context) -> list[Events]:
    """A change that shows in the order of one file holds for all that log none of their own."""
    unlogged = [events for events in files if not events.utc and not events.clock.changes]
    found = []
    for events in sorted(unlogged, key=lambda events: (-len(events.glucose), events.name)):
        rows = events.rows
        found.append(journeys(rows.readings, rows.dosed) if rows else journeys(events.glucose))
        note_changes(found[-1], f"{events.name}, by the order of its rows", context)
    if not any(found):
        return list(files)
    clock = Clock.of_changes(all_changes(found))
    moved = {id(x): replace(_moved(x, clock, 0.0, context), clock=clock) for x in unlogged}
    return [moved.get(id(events), events) for events in files]


def _choose_clock(files: Sequence[Events], context: Context) -> Clock:
    named = context.options.timezone
    zones = [find_zone(named)] if named else [events.zone for events in files]
    if zone := next((zone for zone in zones if zone), None):
        context.assume(f"Local time is that of {zone}{'' if named else ', as the file says'}.")
        times = np.concatenate([events.times() for events in files])
        return Clock.of_zone(zone, times.min(), times.max())
    if len(offsets := Points.joined(events.offsets for events in files)):
        context.assume("Local time follows the offsets from UTC in the file.")
        return Clock.observed(offsets)
    in_utc = [events.name for events in files if events.utc]
    local = [events.name for events in files if not events.utc]
    if in_utc and local:
        raise InputError(
            f"{in_utc[0]} is in UTC, and {local[0]} in local time with no zone: "
            "give the zone with --timezone"
        )
    if in_utc:
        context.assume("No time zone is given, so the time of day is UTC's; --timezone sets it.")
        return Clock.of_changes([])
    context.assume("Times are local and have no zone; --timezone accounts for clock changes.")
    fullest_first = sorted(files, key=lambda events: (-len(events.glucose), events.name))
    logged = [events.clock.changes for events in fullest_first]
    seen = sorted({hour for events in files for hour in _repeated_hours(events)})
    for hour in seen:
        context.assume(f"The clock went back an hour at {iso(hour)}: that hour comes twice.")
    return Clock.of_changes(all_changes([*logged, [Change(hour, -HOUR) for hour in seen]]))


def _repeated_hours(events: Events) -> list[float]:
    if events.clock.changes:
        return []
    in_rows = repeated_hours(Points.of(events.times(), 0.0)) if events.step else []
    return in_rows + repeated_hours(events.glucose)


def _in_real_time(events: Events, clock: Clock, context: Context) -> Events:
    """A change that the device logged is already undone, and must not be undone again."""
    own = events.clock.changes
    shared = twins(clock.changes, own)
    rest = clock.without(shared)
    shift = 0.0
    if len(shared) < len(own):  # as on a journey: the two clocks agree for most of the time
        times = events.times()
        apart = np.round(clock.wall(rest.real(times)) - events.clock.wall(times))
        values, counts = np.unique(apart, return_counts=True)
        shift = float(values[counts.argmax()])
    return _moved(events, rest, shift, context)


def _moved(events: Events, clock: Clock, shift: float, context: Context) -> Events:
    """From the times of `clock` to real ones, less `shift`."""
    if not shift and not clock.offsets.value.any():
        return events
    if rows := events.rows:
        time, unsure = clock.placed(rows.readings, rows.dosed)
        if unsure.any():
            row = int(np.argmax(unsure))
            raise InputError(
                f"{rows.place(row)}: the clock went back and showed {iso(rows.readings.time[row])} "
                "twice. The rows have been sorted by it, and the readings do not tell which came "
                f"first. {HOW_TO_SETTLE}"
            )
        return replace(rows.at_times(time - shift), format=events.format, clock=events.clock)
    readings = real_readings(clock, events.glucose, events.name, context)
    moved = replace(events, glucose=Points.of(readings.time - shift, readings.value))
    for kind in AMOUNTS:
        spans = events.amounts(kind)
        start = clock.real(spans.start) - shift
        setattr(moved, kind, Spans(start, start + spans.seconds, spans.amount))
    return moved
