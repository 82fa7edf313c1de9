"""Events from rows that each hold a time, a reading and amounts: the plain record."""

import numpy as np

from glucofir.records.doses import basal
from glucofir.records.events import Events, Rows
from glucofir.records.parsing.timestamps import Place, Stamps
from glucofir.records.record import Series
from glucofir.records.series import HOUR, MINUTE, Points, Spans, distinct


def usual_gap(time: Series) -> float:
    """The commonest time between rows, in seconds; 5 minutes for a single row."""
    gaps, counts = np.unique(np.diff(distinct(time)), return_counts=True)
    return float(gaps[np.argmax(counts)]) if len(gaps) else 5 * MINUTE


def own_step(time: Series) -> float:
    """The step that the rows keep to, though some be left out, or 0 if there is none."""
    step = usual_gap(time)
    regular = len(time) and step <= HOUR and not step % MINUTE and not time[0] % 1
    gaps = np.diff(distinct(time))
    kept = not np.any(gaps % step) and 2 * np.sum(gaps == step) >= len(gaps)
    return step if regular and kept else 0.0


def row_events(
    name: str,
    stamps: Stamps,
    place: Place,
    glucose: Series,
    basal_u: Series,
    bolus: Series,
    carbs: Series,
    long_acting: Series,
    basal_u_per_hour: Series | None = None,
) -> Events:
    dosed = (bolus > 0) | (carbs > 0) | (long_acting > 0)

    def at_times(time: Series) -> Events:
        step = own_step(time)
        if basal_u_per_hour is not None:
            last_row = step or min(usual_gap(time), 5 * MINUTE)
            given = basal.held(Points.of(time, basal_u_per_hour), time.max() + last_row)
        else:
            given = Spans.of(time, basal_u, step) if step else until_next(Points.of(time, basal_u))
        return Events(
            name,
            glucose=Points.of(time, glucose),
            basal=given,
            bolus=Spans.of(time, bolus),
            carbs=Spans.of(time, carbs),
            long_acting=Spans.of(time, long_acting),
            utc=stamps.zoned,
            offsets=stamps.local_offsets,
            rows=Rows(Points(time, glucose), dosed, place, at_times),
            step=step,
        )

    return at_times(stamps.seconds)


def until_next(amounts: Points) -> Spans:
    """Each amount lasts until the next, or for the usual time where rows are missing."""
    times, which = np.unique(amounts.time, return_inverse=True)
    gaps = np.diff(times)
    usual = min(float(np.median(gaps)), 24 * HOUR) if len(gaps) else 5 * MINUTE
    seconds = np.append(np.where(gaps < 1.9 * usual, gaps, usual), usual)
    return Spans.of(amounts.time, amounts.value, seconds[which])
