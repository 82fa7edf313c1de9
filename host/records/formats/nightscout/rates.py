"""Nightscout's basal: the schedule, under temporary rates and suspensions."""

import numpy as np

from glucofir.records.doses import basal
from glucofir.records.formats.nightscout.profiles import Profiles, Treatments
from glucofir.records.formats.nightscout.treatments import (
    RESUME,
    SUSPEND,
    TEMPORARY,
    is_a,
    seconds_of,
)
from glucofir.records.options import Context
from glucofir.records.parsing.columns import Columns
from glucofir.records.record import Series
from glucofir.records.series import DAY, HOUR, Spans

_PULSE_U = 0.05


def delivered(
    profiles: Profiles, treatments: Treatments, start: float, end: float, context: Context
) -> Spans:
    changes = np.concatenate([np.empty((5, 0)), *(_changes(*each) for each in treatments)], axis=1)
    changes = changes[:, ~np.isnan(changes[0])]
    # Each change ends the one before. Of two at one instant, a cancel comes first, and of two
    # as long the lower holds.
    time, claimed, rate, factor, amount = changes[
        :, np.lexsort((*-changes[2:], changes[1], changes[0]))
    ]
    following = np.diff(time, append=np.inf)
    context.drop("repeated or replaced basal", ((following == 0) & (claimed > 0)).sum())
    seconds = np.where(following > 0, np.minimum(claimed, following), 0.0)
    seconds[seconds == 0] = np.nan
    # Loop's `amount` is what the pump gave, in whole pulses, before the rate ended.
    cut_short = amount > rate * seconds / HOUR + _PULSE_U
    rate = np.where(np.isnan(amount), rate, amount / np.where(cut_short, claimed, seconds) * HOUR)

    schedule = profiles.schedule(start, end)
    spans = basal.scaled(schedule, Spans.at_rate(time, factor, seconds))
    fixed = Spans.at_rate(time, np.where(np.isnan(factor), rate, np.nan), seconds)
    spans = basal.overridden(spans, fixed)
    # A percentage comes with the rate that it made at first, which serves without a schedule.
    spans = basal.overridden(Spans.at_rate(time, rate, seconds), spans)
    spans = basal.overridden(
        spans, _suspensions(treatments, time[(rate > 0) | (factor > 0)], context)
    )
    if len(spans):
        between = "the profile's schedule" if len(schedule) else "unknown, for want of the profile"
        context.assume(
            "Basal counts from the first entry to the last. "
            f"Between temporary rates it is {between}."
        )
    spans = spans.cut(np.array([start, end]))
    return spans[(spans.start >= start) & (spans.start < end)]


def _changes(rows: Columns, time: Series) -> Series:
    """Rows of time, seconds, rate in U/h, factor on the schedule, and amount delivered."""
    chosen = rows.matches("eventType", TEMPORARY)
    rows = rows.where(chosen)
    percent, written = rows.amounts("percent", 1000, signed=True), rows.amounts("rate", 1000)
    # OpenAPS copies the pump's percentage, in which 100 is no change, to `percent` and `rate`.
    of_pump = rows.matches("raw_rate.temp", "percent.*") | rows.matches("temp", "percent.*")
    of_pump |= (percent == written) & ~rows.filled("absolute")
    absolute, rate = np.full((2, len(rows)), np.nan)
    absolute[~of_pump], rate[~of_pump] = map(rows.where(~of_pump).rate, ("absolute", "rate"))
    factor = np.where(of_pump, np.where(np.isnan(written), percent, written), 100 + percent) / 100
    amount = rows.insulin("amount")
    factor = np.where(np.isnan(absolute) & np.isnan(amount), np.maximum(factor, 0.0), np.nan)
    rate = np.where(np.isnan(absolute), np.where(factor == 0, 0.0, rate), absolute)
    seconds = seconds_of(rows)
    unknown = (seconds > 0) & np.isnan(rate) & np.isnan(factor) & np.isnan(amount)
    rows.context.drop("basal with no rate or duration", unknown.sum())
    return np.array([time[chosen], seconds, rate, factor, amount])


def _suspensions(treatments: Treatments, running: Series, context: Context) -> Spans:
    """Each lasts until the pump is resumed. `running` are the starts of rates above zero."""
    stops, resumed = [Spans()], [np.array([np.inf])]
    for rows, time in treatments:
        stopped = is_a(rows, SUSPEND) & ~rows.matches("eventType", TEMPORARY)
        stops.append(Spans.of(time[stopped], 0.0, seconds_of(rows.where(stopped))))
        resumed.append(time[is_a(rows, RESUME)])
    spans = Spans.joined(stops).in_order()
    end = _next(np.concatenate(resumed), spans.start)
    end = np.where(spans.seconds > 0, np.minimum(end, spans.end), end)
    # A resume that comes only after a later suspension is that one's.
    again = _next(spans.start, spans.start + 60)
    never = (spans.seconds == 0) & ((end > again) | (end > spans.start + 7 * DAY))
    if never.any():
        context.assume("A suspension that is never resumed ends at the next rate, or after a day.")
    end = np.where(never, np.minimum(_next(running, spans.start), spans.start + DAY), end)
    return basal.in_turn(Spans(spans.start, end, spans.amount))


def _next(times: Series, after: Series) -> Series:
    ordered = np.sort(np.append(times[~np.isnan(times)], np.inf))
    return ordered[np.searchsorted(ordered, after, "right")]
