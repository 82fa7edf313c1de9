"""Several files as one history, in which whatever is repeated counts once."""

from collections.abc import Mapping, Sequence

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.checks.doubles import ROUNDING_MGDL, far_apart, one_series
from glucofir.records.clocks.clock import Clock
from glucofir.records.doses import basal
from glucofir.records.doses.copies import NOUNS, SAME_EVENT, twinned, without_rivals
from glucofir.records.events import AMOUNTS, DOSES, Events
from glucofir.records.options import Context
from glucofir.records.record import Series
from glucofir.records.series import MINUTE, Index, Points, Spans, iso


def merge(files: Sequence[Events], clock: Clock, context: Context) -> Events:
    """The fuller file wins an overlap, so the order in which they are named does not matter."""
    groups = _overlapping(files)
    merged = Events(
        "",
        glucose=Points.joined(_glucose(group, clock, context) for group in groups),
        basal=Spans.joined(_basal(group, context) for group in groups),
    )
    for kind in DOSES:
        setattr(merged, kind, Spans.joined(_doses(group, kind, context) for group in groups))
    return merged


def _overlapping(files: Sequence[Events]) -> list[list[Events]]:
    """Groups in order of time. Only files in one group need comparing with each other."""
    groups: list[list[Events]] = []
    end = -np.inf
    for events in sorted(files, key=lambda events: events.times().min()):
        if events.times().min() >= end:
            groups.append([])
        groups[-1].append(events)
        ends = [events.amounts(kind).end.max(initial=end) for kind in AMOUNTS]
        end = max(events.times().max() + SAME_EVENT, *ends)
    return groups


def _distinct(time: Series, value: Series) -> Index:
    """One of each second and value, in order of time. Of several values, the lowest comes last."""
    second = np.floor(time)
    if np.all(np.diff(second) > 0):
        return np.arange(len(time))
    order = np.lexsort((time, -value, second))
    new = np.diff(second[order], prepend=-np.inf) != 0
    new |= np.diff(value[order], prepend=np.inf) < -1e-9
    kept: Index = order[new]
    return kept[np.argsort(time[kept], kind="stable")]


def _nearest(times: Series, to: Series) -> Index:
    return np.searchsorted((times[1:] + times[:-1]) / 2, to)


def _glucose(files: Sequence[Events], clock: Clock, context: Context) -> Points:
    taken: list[tuple[str, Points]] = []
    for events in sorted(files, key=lambda events: (-len(events.glucose), events.name)):
        own = events.glucose[_distinct(events.glucose.time, events.glucose.value)]
        context.drop("repeated reading", len(events.glucose) - len(own))
        own = one_series(own, events, clock, context)
        for name, other in taken:
            if len(own) and _overlap(own.time, other.time, MINUTE):
                _check_agreement(other, own, f"{name} and {events.name}", clock)
                apart = np.abs(other.time[_nearest(other.time, own.time)] - own.time)
                within = (own.time > other.time[0]) & (own.time < other.time[-1])
                repeated = apart < np.where(within, SAME_EVENT, MINUTE)
                context.drop("reading that another file has too", repeated.sum())
                own = own[~repeated]
        if len(own):
            taken.append((events.name, own))
    return Points.joined(points for _, points in taken).in_order()


def _check_agreement(first: Points, second: Points, names: str, clock: Clock) -> None:
    """Readings at one instant must be equal, and most of the others on the same curve."""
    apart = np.abs(first.time[_nearest(first.time, second.time)] - second.time)
    expected = np.interp(second.time, first.time, first.value)
    error = np.abs(second.value - expected)
    clash = (apart == 0) & (error > ROUNDING_MGDL)
    for times in (first.time, second.time):  # an hour that came twice proves nothing
        clash &= ~np.isin(second.time, times[1:][np.diff(times) == 0])
    near = (apart <= 8 * MINUTE) & (second.time >= first.time[0]) & (second.time <= first.time[-1])
    far_off = near & far_apart(second.value, expected)
    if far_off.sum() > max(2, near.sum() / 5):
        clash |= far_off
    if clash.any():
        at = int(np.argmax(clash))
        raise InputError(
            f"{names} disagree about glucose: {expected[at]:.0f} against {second.value[at]:.0f} "
            f"mg/dL at {iso(clock.wall(second.time)[at])} ({clash.sum()} such readings). "
            "Are they from one person, and in one time zone (--timezone)?"
        )


def _basal(files: Sequence[Events], context: Context) -> Spans:
    merged = Spans()
    for events in sorted(files, key=lambda events: (-len(events.basal), events.name)):
        own = basal.seamless(events.basal)
        context.drop("repeated or replaced basal", (events.basal.seconds > 0).sum() - len(own))
        context.drop("basal that another file has too", (merged.holding(own.start) >= 0).sum())
        merged = basal.overridden(own, merged)
    return merged


def _doses(files: Sequence[Events], kind: str, context: Context) -> Spans:
    merged, summed_rows = Spans(), Spans()
    added: dict[str, Spans] = {}
    for events in sorted(files, key=lambda e: (not e.step, -len(e.amounts(kind)), e.name)):
        given = events.amounts(kind)
        given = given[given.amount > 0]
        given = given[np.argsort(given.end, kind="stable")]
        own = Spans.joined(  # the two parts of a dual bolus may be equal
            part[_distinct(part.start, part.amount)]
            for part in (given[given.seconds == 0], given[given.seconds > 0])
        ).in_order()
        context.drop(f"repeated {NOUNS[kind]}", len(given) - len(own))
        # A table's row is the sum of all that was given in its step.
        fresh = basal.outside(own, summed_rows)
        reach = min(events.step or np.inf, SAME_EVENT)
        fresh = fresh[~twinned(fresh.points, merged.points, reach)]
        context.drop(f"{NOUNS[kind]} that another file has too", max(len(own) - len(fresh), 0))
        if len(fresh) and len(merged) and _overlap(fresh.start, merged.start):
            context.assume(
                f"{events.name} adds {NOUNS[kind]} entries ({len(fresh)}) to a period that "
                "another file covers too; they differ in time or size, so both count."
            )
        merged = Spans.joined([merged, fresh]).in_order()
        added[events.name] = Spans.joined([added.get(events.name, Spans()), fresh])
        if events.step:
            rows = Spans.of(fresh.start, 0.0, events.step)
            summed_rows = basal.in_turn(Spans.joined([summed_rows, rows]))
    return _as_delivered(added, context) if kind == "bolus" else merged


def _as_delivered(by_file: Mapping[str, Spans], context: Context) -> Spans:
    """One file may have a cancelled bolus as programmed, and another as delivered."""
    boluses = Spans.joined(by_file.values())
    if len(names := [name for name, spans in by_file.items() if len(spans)]) > 1:
        sources = [name for name in names for _ in range(len(by_file[name]))]
        # Files that keep to whole minutes have many different doses at one time.
        exact = Points(np.where(boluses.start % MINUTE, boluses.start, np.nan), boluses.amount)
        boluses = boluses[~np.isnan(without_rivals(exact, sources, ", ".join(names), context))]
    return boluses.in_order()


def _overlap(first: Series, second: Series, slack: float = 0.0) -> bool:
    return bool(first[0] - slack <= second[-1] and second[0] - slack <= first[-1])
