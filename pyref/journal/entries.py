"""The events that a journal holds, and its counters.

Inside the journal a time is in seconds, and the sample `first` starts at EDGE. That leaves room
before it for the longest event, and a change of the clock need touch no entry.
"""

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

from glucofir.pyref.interface import Flag
from glucofir.pyref.journal.events import READINGS, SPANS, UNSEEN, Kind, rule_of
from glucofir.pyref.placing import step_of

WORD = 2**32
EDGE = 0x40000
FOR_EVER = WORD - 1
START_BITS, AMOUNT_BITS = 20, 24

# A reading has marks in place of minutes: these, and the flags that it gives to its sample.
EARLIER, LATER = 1, 2  # it counts in the step before its stamp's, or in the one after
STAYS = 4  # a reading before it was dropped, so the rule would misplace it
SENSOR_FLAGS: dict[int, int] = {
    Kind.NEW_SENSOR: Flag.NEW_SENSOR.value,
    Kind.CALIBRATION: Flag.CALIBRATION.value,
}


class Entry(NamedTuple):
    """The fields are in the order that entries are sorted by."""

    start: int
    id: int
    kind: int
    milli: int
    minutes: int

    @property
    def end(self) -> int:
        """Unless another event ends it sooner. Not of a reading."""
        endless = not self.minutes and rule_of(self.kind).lasting
        return FOR_EVER if endless else self.start + 60 * self.minutes

    @property
    def marks(self) -> int:
        return self.minutes if self.kind in READINGS else 0

    def given_by(self, at: int) -> int:
        """What a bolus has delivered before a time, in millionths of a unit."""
        if at <= self.start:
            return 0
        whole = 1000 * self.milli
        return whole if at >= self.end else whole * (at - self.start) // (60 * self.minutes)

    def words(self) -> tuple[int, int, int]:
        what = self.milli % 2**AMOUNT_BITS | self.kind << AMOUNT_BITS
        return self.id, self.start | self.minutes << START_BITS, what

    @staticmethod
    def of_words(number: int, when: int, what: int) -> "Entry":
        half = 2 ** (AMOUNT_BITS - 1)
        milli = (what + half) % 2**AMOUNT_BITS - half
        return Entry(when % 2**START_BITS, number, what >> AMOUNT_BITS, milli, when >> START_BITS)


@dataclass
class Book:
    """All of a journal but its settled state. sizes.COUNTERS says what each counter is."""

    step_seconds: int
    first: int
    clock: int = EDGE
    closed: int = 0
    unknown_until: int = 0
    taken: int = 0
    wanted: int = 0
    held: int = 0
    restored: int = 0
    mending: int = 0
    entries: list[Entry] = field(default_factory=list)

    def edge_after(self, steps: int) -> int:
        return EDGE + steps * self.step_seconds

    def steps_before(self, at: int) -> int:
        return max(at - EDGE, 0) // self.step_seconds

    @property
    def opens(self) -> int:
        """The start of the window."""
        return self.edge_after(self.closed)

    @property
    def steps_begun(self) -> int:
        """From `first`, with the one that holds the clock."""
        return self.steps_before(self.clock + self.step_seconds)

    @property
    def time(self) -> int:
        return (self.first * self.step_seconds + self.clock - EDGE) % WORD

    def counts_at(self, entry: Entry) -> int:
        """Its start, moved into the step that it counts in."""
        moved = bool(entry.marks & LATER) - bool(entry.marks & EARLIER)
        return entry.start + moved * self.step_seconds

    def step_of(self, entry: Entry) -> int:
        return (self.counts_at(entry) - EDGE) // self.step_seconds

    def reaches_window(self, entry: Entry) -> bool:
        return entry.start >= self.opens or (entry.kind in SPANS and entry.end > self.opens)

    def is_fixed(self, entry: Entry) -> bool:
        """Whether it is a reading that touches a closed step, and so can no longer change."""
        return entry.kind in READINGS and min(entry.start, self.counts_at(entry)) < self.opens

    def find(self, number: int) -> Entry | None:
        """Closed steps are left out, so that no answer depends on how far the work has come."""
        named = (e for e in self.entries if e.id == number and e.kind != UNSEEN)
        return next(filter(self.reaches_window, named), None)

    def put_in(self, entry: Entry) -> None:
        self.note_change(self.counts_at(entry))
        index = bisect.bisect([each[:2] for each in self.entries], entry[:2])
        self.entries.insert(index, entry)
        self.place_readings(index)

    def take_out(self, entry: Entry) -> None:
        self.note_change(self.counts_at(entry))
        index = self.entries.index(entry)
        del self.entries[index]
        self.place_readings(index)

    def place_readings(self, changed: int) -> None:
        """Give each reading from this index on its step, and the flags that wait for it."""
        earlier, waiting = None, 0
        for index, entry in enumerate(self.entries):
            waiting |= SENSOR_FLAGS.get(entry.kind, 0)
            if entry.kind not in READINGS:
                continue
            if index >= changed and not self.is_fixed(entry):
                placed = entry._replace(minutes=self._place(entry, earlier) | waiting)
                if placed != entry:
                    self.note_change(min(self.counts_at(entry), self.counts_at(placed)))
                    self.entries[index] = placed
            earlier, waiting = self.entries[index], 0

    def drop_spare_reading(self) -> bool:
        """The oldest that a later one of its step outdates, if there is one. No sample changes."""
        spare = None
        for index, entry in enumerate(self.entries):
            if entry.kind not in READINGS or self.is_fixed(entry):
                continue
            if spare is not None and self.step_of(self.entries[spare]) == self.step_of(entry):
                flags = self.entries[spare].marks & ~(EARLIER | LATER)
                self.entries[index] = entry._replace(minutes=entry.marks | flags | STAYS)
                del self.entries[spare]
                return True
            spare = index
        return False

    def forget(self, steps: int) -> None:
        """Move `first` on. Of the events before it, only those that still matter are kept."""
        edge, kept = self.edge_after(steps), []
        later: set[int] = set()
        for entry in reversed(self.entries):
            if entry.start >= edge:
                kept.append(entry)
                continue
            ended = not later.isdisjoint(rule_of(entry.kind).ended_by)
            later.add(entry.kind)
            if entry.kind in READINGS:  # the last may place the next
                is_near = entry.start + 2 * self.step_seconds > edge
                kept += [entry] * (self.counts_at(entry) >= edge or (is_near and not ended))
            elif entry.end > edge and not ended:
                kept.append(entry)
            elif entry.end > edge and entry.kind == Kind.BOLUS:  # so that it cannot be added anew
                kept.append(entry._replace(milli=0))
        self.entries = [Entry(max(e.start - (edge - EDGE), 0), *e[1:]) for e in reversed(kept)]
        self.unknown_until = self.unknown_until - (edge - EDGE) if self.unknown_until > edge else 0
        self.first = (self.first + steps) % WORD

    def note_change(self, at: int) -> None:
        """If the state has had this time's step, it must start again from the settled copy."""
        if at < self.edge_after(self.taken):
            self.taken = 0

    def note_unknown(self, until: int) -> None:
        """Doses are missing from the start of the window. No step may be closed."""
        self.unknown_until, self.taken = max(self.unknown_until, until), 0

    def _place(self, reading: Entry, earlier: Entry | None) -> int:
        if reading.marks & STAYS:
            return reading.marks & (EARLIER | LATER | STAYS)
        if earlier is None:
            return 0
        time, seconds = reading.start - EDGE, self.step_seconds
        step = step_of(time, earlier.start - EDGE, self.step_of(earlier), seconds)
        if step > time // seconds:
            return LATER
        return EARLIER if self.closed <= step < time // seconds else 0
