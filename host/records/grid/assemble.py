"""From the events of all files to one record, with an account of what it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.checks.missing import missing_glucose, missing_inputs
from glucofir.records.checks.plausibility import doubts
from glucofir.records.checks.strays import check_ends, check_span
from glucofir.records.clocks.clock import Clock
from glucofir.records.clocks.common import common_clock
from glucofir.records.events import AMOUNTS, DOSES, Events
from glucofir.records.grid.cells import Grid, in_their_steps
from glucofir.records.grid.daily import with_daily_totals
from glucofir.records.grid.merge import merge
from glucofir.records.options import Context
from glucofir.records.record import Record, Series
from glucofir.records.sensor_range import SensorRange, find_range
from glucofir.records.series import DAY, MINUTE, Points, Spans, distinct, iso

STEP = 5 * MINUTE


@dataclass(frozen=True)
class ReadResult:
    """A record and how it was read. Counts and totals are from before the grid.

    `start` and `end` are the first and last reading, in ISO 8601: in UTC, with a Z, where the
    files give instants, and otherwise as the wall clock showed. A total is None where the files
    have no such entry. `warnings` are the signs that a file was misread or is not whole.
    """

    record: Record
    format: str
    start: str
    end: str
    readings: int
    mean_glucose_mgdl: float
    basal_u: float | None
    bolus_u: float | None
    carbs_g: float | None
    long_acting_u: float | None
    assumptions: tuple[str, ...]
    dropped: dict[str, int]
    missing: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def assemble(files: Sequence[Events], name: str, context: Context) -> ReadResult:
    formats = sorted({events.format for events in files})
    if not any(len(events.glucose) for events in files):
        raise InputError(f"{name}: {missing_glucose(formats, context.dropped)}")
    stated = {day: totals for events in files for day, totals in events.daily_totals.items()}
    files = [events for events in files if len(events.times())]
    for events in files:
        check_span(events.times(), events.name, context)
    times = np.concatenate([events.times() for events in files])
    check_span(times, name, context)
    check_ends(times, name, context, lifelong="apple-health" in formats)
    files, clock = common_clock(files, context)
    merged = merge(files, clock, context)
    record = with_daily_totals(_on_grid(merged, files, clock, name), stated, context)
    sensor_range = find_range(merged.glucose.value, context.floors, context.ceilings)
    holes = any(events.basal_has_holes for events in files)
    record = replace(record, sensor_range=sensor_range, basal_has_holes=holes)
    _note_grid(record, merged, context)
    readings = Points(clock.wall(merged.glucose.time), merged.glucose.value)
    for sentence in doubts(record, readings, formats, context.dropped):
        context.warn(sentence)

    totals = {
        kind: round(float(merged.amounts(kind).amount.sum()), 6)
        for kind in AMOUNTS
        if any(len(events.amounts(kind)) for events in files)
    }
    ends = merged.glucose.time[[0, -1]]
    in_utc = any(events.utc for events in files if len(events.glucose))
    start, end = [iso(time) + "Z" for time in ends] if in_utc else map(iso, clock.wall(ends))
    return ReadResult(
        record=record,
        format="+".join(formats),
        start=start,
        end=end,
        readings=len(merged.glucose),
        mean_glucose_mgdl=round(float(merged.glucose.value.mean()), 6),
        basal_u=totals.get("basal"),
        bolus_u=totals.get("bolus"),
        carbs_g=totals.get("carbs"),
        long_acting_u=totals.get("long_acting"),
        assumptions=tuple(context.assumptions),
        dropped=dict(context.dropped.most_common()),
        missing=missing_inputs(formats, totals, record),
        warnings=tuple(context.warnings),
    )


def _on_grid(merged: Events, files: Sequence[Events], clock: Clock, name: str) -> Record:
    times = np.concatenate([events.times() for events in files])
    readings, first, last, step = merged.glucose, times.min(), times.max(), files[0].step
    if step and all(events.step == step for events in files) and not np.any((times - first) % step):
        origin = first
    else:
        readings, step = in_their_steps(readings, int(STEP)), STEP
        origin = first // STEP * STEP
        # The last reading may have left the step of its stamp.
        starts = [merged.amounts(kind).start.max(initial=first) for kind in AMOUNTS]
        rows = [events.times().max() for events in files if events.step]
        last = max(readings.time[-1], *starts, *rows)
    ends = [merged.amounts(kind).end.max(initial=first) for kind in AMOUNTS]
    given = [merged.amounts(kind) for kind in DOSES]
    filled = np.concatenate([readings.time, *(x.start for x in given), *(x.end for x in given)])
    grid = Grid.around(filled, origin, max(last + 1e-3, *ends), step, name)
    doses = [grid.doses(merged.amounts(kind), _logged(files, kind)) for kind in DOSES]
    time = clock.wall(grid.edges[:-1]).astype(np.int64).astype("datetime64[s]")
    bolus, carbs, long_acting = doses
    glucose, basal = grid.last(readings), grid.basal(merged.basal)
    return Record(time, int(step / MINUTE), glucose, basal, bolus, carbs, long_acting, name)


def _logged(files: Sequence[Events], kind: str) -> Spans:
    """When the absence of a dose means that there was none."""
    periods, exports = [], {}
    for events in files:
        doses = events.amounts(kind)
        if events.step:
            periods.append(_runs(distinct(doses.start), events.step))
        elif len(doses):
            # An export may reach further back for readings than for doses.
            if events.format not in exports:
                times = np.concatenate([e.times() for e in files if e.format == events.format])
                exports[events.format] = (times.min(), times.max() + 1e-3)
            start, end = np.clip(
                [doses.start.min() - DAY, doses.end.max() + DAY], *exports[events.format]
            )
            start = max(start, events.cut_before)
            periods.append(Spans.of(np.array([start]), 0.0, end - start))
    return Spans.joined(periods)


def _runs(rows: Series, step: float) -> Spans:
    """The periods that these rows, in order, cover without a gap."""
    first = np.diff(rows, prepend=-np.inf) > step
    return Spans(rows[first], rows[np.roll(first, -1)] + step, np.zeros(first.sum()))


def _note_grid(record: Record, merged: Events, context: Context) -> None:
    if record.sensor_range != SensorRange():
        floor, ceiling = record.sensor_range
        context.assume(f"The sensor's range is {floor:g} to {ceiling:g} mg/dL, by its readings.")
    if surplus := len(merged.glucose) - int(np.isfinite(record.glucose_mgdl).sum()):
        context.assume(f"Each step keeps its last reading, which leaves {surplus} off the grid.")
    if (left_out := record.steps_left_out * record.step_minutes // 1440) > 31:
        context.assume(
            f"Long gaps are cut to three days, which leaves {left_out:,} empty days off the grid."
        )
    if (partial := merged.basal.amount.sum() - np.nansum(record.basal_u)) >= 0.005:
        context.assume(
            f"A step whose basal is recorded only in part counts as unknown ({partial:.2f} U)."
        )
