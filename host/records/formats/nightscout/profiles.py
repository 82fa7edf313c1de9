"""Nightscout's basal schedules, and which one is in force."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from glucofir.base.errors import InputError
from glucofir.records.clocks.clock import Clock
from glucofir.records.formats.nightscout.treatments import seconds_of
from glucofir.records.options import Context, find_zone
from glucofir.records.parsing.columns import Columns
from glucofir.records.parsing.items import Collector, Item, as_object, cell
from glucofir.records.parsing.text import quoted
from glucofir.records.parsing.timestamps import parse_times
from glucofir.records.record import Series
from glucofir.records.series import DAY, HOUR, MINUTE, Points, Spans

Treatments = Sequence[tuple[Columns, Series]]  # each file's rows, with their times

_MOST_RATES_A_DAY = 288


@dataclass(frozen=True)
class _Stored:
    start: float
    place: str
    document: Item


@dataclass(frozen=True)
class _Switch:
    start: float
    end: float
    place: str
    name: str
    profile: Item
    factor: float
    shift: float


class Profiles:
    def __init__(
        self,
        documents: Sequence[tuple[str, Item]],
        treatments: Treatments,
        offsets: Points,
        context: Context,
    ) -> None:
        """`offsets` are the phone's from UTC, where the entries give them."""
        self._context, self._phone = context, Clock.observed(offsets) if len(offsets) else None
        dates = [cell(item.get("startDate") or item.get("mills")) for _, item in documents]
        dates = ["" if date == "0" else date for date in dates]
        starts = parse_times(dates, lambda row: documents[row][0], context).seconds
        stored = [
            _Stored(start, *document)
            for start, document in zip(np.nan_to_num(starts), documents, strict=True)
        ]
        stored.reverse()  # the file is newest first, which settles two with one start
        self._stored = sorted(stored, key=lambda each: each.start)
        switches = [switch for each in treatments for switch in _switches(*each)]
        switches += _unexplained([x for each in treatments for x in _receipts(*each)], switches)
        self._switches = sorted(
            switches, key=lambda x: (x.start, -x.end, -x.factor, x.shift, x.name)
        )
        self._lasting = [switch for switch in self._switches if switch.end == np.inf]
        self._zones: dict[str, tzinfo | None] = {}

    @property
    def first_start(self) -> float:
        return self._stored[0].start if self._stored else -np.inf

    def zone_at(self, time: float) -> tzinfo | None:
        """None if only the phone's offsets are known, or nothing."""
        place, profile, switch = self._in_force(time)
        zone = self._zone(place, profile)
        if not (switch and switch.profile):
            return zone
        # AAPS names any zone that had the phone's offset that day, whatever its clock changes.
        given = self._context.options.timezone
        for true in (self._zone(*self._stored_at(time, switch.name)), given and find_zone(given)):
            if true and (not zone or _offset(true, switch.start) == _offset(zone, switch.start)):
                return true
        return None if self._phone else zone

    def schedule(self, start: float, end: float) -> Spans:
        changes = [each.start for each in self._stored]
        changes += [time for switch in self._switches for time in (switch.start, switch.end)]
        edges = sorted({start, end, *(time for time in changes if start < time < end)})
        if self._stored and start < self._stored[0].start:
            self._context.assume("The earliest profile also stands for the time before it.")
        return Spans.joined(self._between(*pair) for pair in pairwise(edges))

    def _in_force(self, time: float) -> tuple[str, Item, _Switch | None]:
        switch = None
        for switches in (self._lasting, self._switches):
            at = bisect_right(switches, time, key=lambda switch: switch.start)
            if at and time < switches[at - 1].end:
                switch = switches[at - 1]
        if switch and switch.profile:
            return switch.place, switch.profile, switch
        if not self._stored:
            return "", {}, None
        return *self._stored_at(time, switch.name if switch else ""), switch

    def _document_at(self, time: float) -> _Stored:
        at = bisect_right(self._stored, time, key=lambda each: each.start)
        return self._stored[max(at - 1, 0)]

    def _stored_at(self, time: float, wanted: str) -> tuple[str, Item]:
        if not self._stored:
            return "", {}
        stored = self._document_at(time)
        store = as_object(stored.document.get("store"))
        names = [wanted, cell(stored.document.get("defaultProfile")), *store]
        named = next((store[name] for name in names if name in store), stored.document)
        return stored.place, as_object(named)

    def _zone(self, place: str, profile: Item) -> tzinfo | None:
        name, given = cell(profile.get("timezone")), self._context.options.timezone
        if name not in self._zones:
            self._zones[name] = (name and find_zone(name)) or (find_zone(given) if given else None)
        if name and not self._zones[name]:
            raise InputError(f"{place}: unknown time zone {quoted(name)}: give one with --timezone")
        return self._zones[name]

    def _between(self, start: float, end: float) -> Spans:
        place, profile, switch = self._in_force(start)
        rates = _daily_rates(place, profile, self._context)
        if not len(rates):
            return Spans()
        if switch and switch.name and not switch.profile:
            store = as_object(self._document_at(start).document.get("store"))
            if len(store) > 1 and switch.name not in store:
                self._context.warn(
                    f"A switch names the profile {quoted(switch.name)}, which {place} lacks, "
                    "so the default one's basal stands in."
                )
        if zone := self.zone_at(start):
            clock = Clock.of_zone(zone, start, end)
        else:
            clock = self._phone or Clock.of_changes([])
            basis = "by the offsets of the entries" if self._phone else "in UTC"
            self._context.assume(f"A schedule has no sure time zone, so it is read {basis}.")
        factor, shift = (switch.factor, switch.shift) if switch else (1.0, 0.0)
        midnights = np.arange(start // DAY - 2, end // DAY + 3) * DAY
        wall = (midnights[:, None] + rates.time + shift).ravel()
        # A rate may start at its wall time under any of the zone's offsets, or at a clock change.
        offsets = np.unique(clock.offsets.value)
        edges = np.concatenate([(wall[:, None] - offsets).ravel(), clock.offsets.time])
        edges = np.union1d(edges[(edges > start) & (edges < end)], [start, end])
        time_of_day = (clock.wall(edges[:-1]) - shift) % DAY
        rate = rates.value[np.searchsorted(rates.time, time_of_day, "right") - 1]
        return Spans.at_rate(edges[:-1], rate * factor, np.diff(edges))


def _offset(zone: tzinfo, time: float) -> float:
    return float(Clock.of_zone(zone, time, time).offsets.latest(np.array([time]))[0])


def _daily_rates(place: str, profile: Item, context: Context) -> Points:
    """U/h, from each second of the day on."""
    entries = profile.get("basal")
    entries = [as_object(entry) for entry in entries] if isinstance(entries, list) else []
    if len(entries) > _MOST_RATES_A_DAY:
        raise InputError(f"{place}: more basal rates a day than the limit of {_MOST_RATES_A_DAY}")
    collector = Collector(place, {"seconds": "timeAsSeconds", "rate": "value"}, "basal rate")
    for position, entry in enumerate(entries, 1):
        if clock := re.fullmatch(r"(\d\d?):(\d\d)(:\d\d)?", cell(entry.get("time")).strip()):
            entry = {**entry, "timeAsSeconds": int(clock[1]) * HOUR + int(clock[2]) * MINUTE}
        collector.add(entry, position)
    rows = collector.columns(context)
    seconds, rate = rows.amounts("seconds", DAY), rows.rate("rate")
    if (blank := np.isnan(seconds + rate)).any():
        raise InputError(f"{rows.place(int(np.argmax(blank)))}: the time or the value is missing")
    return Points(seconds, rate).in_order()


def _switches(rows: Columns, time: Series) -> list[_Switch]:
    chosen = rows.matches("eventType", "profileswitch") & ~np.isnan(time)
    rows, time = rows.where(chosen), time[chosen]
    seconds = seconds_of(rows, most_days=1e6)
    end = np.where(seconds > 0, time + seconds, np.inf)
    factor = np.nan_to_num(rows.amounts("percentage", 1000), nan=100) / 100
    shift = np.nan_to_num(rows.amounts("timeshift", DAY * 1000, signed=True))
    shift = np.where(np.abs(shift) <= 24, shift * HOUR, shift / 1000)  # hours, or milliseconds
    if shift.any():
        rows.context.assume("A positive time shift in a profile switch makes the schedule later.")
    # AAPS adds the percentage to the name in `profile`.
    names = [
        x or y for x, y in zip(*map(rows.text, ("originalProfileName", "profile")), strict=True)
    ]
    profiles = rows.text("profileJson")
    return [
        _Switch(time[at], end[at], rows.place(at), names[at], as_object(profiles[at]), *scale)
        for at, scale in enumerate(zip(factor, shift, strict=True))
    ]


def _receipts(rows: Columns, time: Series) -> list[_Switch]:
    """AAPS notes each profile that the pump accepts, with its rates already scaled and shifted."""
    chosen = rows.matches("eventType", "note") & rows.filled("originalProfileName")
    chosen &= rows.filled("profileJson") & ~np.isnan(time)
    rows, time = rows.where(chosen), time[chosen]
    seconds = rows.numbers("originalDuration") / 1000
    end = np.where(seconds > 0, time + seconds, np.inf)
    names, profiles = rows.text("originalProfileName"), rows.text("profileJson")
    return [
        _Switch(time[at], end[at], rows.place(at), names[at], as_object(profiles[at]), 1.0, 0.0)
        for at in range(len(rows))
    ]


def _unexplained(receipts: Sequence[_Switch], switches: Sequence[_Switch]) -> list[_Switch]:
    """Those that stand for a switch from before the download."""
    start, end = np.array([(each.start, each.end) for each in switches]).reshape(-1, 2).T
    return [each for each in receipts if not np.any((start <= each.start) & (each.start < end))]
