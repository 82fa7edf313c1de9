"""The reference journal. It has the calls of the C, and gives the same bits."""

from typing import Any

import numpy as np

from glucofir.pyref.api.engine import Engine
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.journal import storage
from glucofir.pyref.journal.engine import JournalEngine
from glucofir.pyref.journal.entries import EDGE, LATER, WORD, Book, Entry
from glucofir.pyref.journal.events import (
    READINGS,
    SPANS,
    UNSEEN,
    Event,
    JournalStatus,
    Kind,
    event_is_valid,
    event_of,
)
from glucofir.pyref.journal.samples import make_sample
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

LONGEST_ELAPSED = 2**31 - 1
OK, BUSY = JournalStatus.OK, JournalStatus.BUSY


def passed_on(status: int) -> JournalStatus:
    return OK if status == Status.GAP else JournalStatus(status)


def given_before(entry: Entry) -> int:
    """The insulin that it puts before the first sample, where nothing can change any more."""
    return entry.given_by(EDGE) if entry.kind == Kind.BOLUS else 0


class Journal(JournalEngine):
    def __init__(self, plan: Plan, profile: Profile | None = None) -> None:
        super().__init__(Reference(plan, profile))
        self.settled = Reference(plan)
        self._book: Book | None = None

    @property
    def book(self) -> Book | None:
        return self._book

    @property
    def closed_steps(self) -> int | None:
        return self._book.closed if self._book else None

    @property
    def settled_number(self) -> int:
        return self.settled.next_number

    def go_on(self) -> None:
        if self._book:
            self._book.restored = 0

    def journal_bytes(self) -> bytes:
        if self._book is None:
            return bytes(self.sizes.dtype.itemsize)
        return self.sizes.as_struct(self.settled.state_bytes(), self._book).tobytes()

    def call(self, name: str, *arguments: Any) -> int:
        if name in ("start", "restore"):
            return int(getattr(self, f"_{name}")(*arguments))
        if name == "time":
            return self._book.time if self._book else 0
        if self._book is None:
            return JournalStatus.BAD_STATE
        return int(getattr(self, f"_{name}")(self._book, *arguments))

    def _start(self, now: int) -> JournalStatus:
        first, into_step = divmod(now, self.sizes.step_seconds)
        self.settled.load_state_bytes(self.estimator.state_bytes())
        if self.settled.renumber(first) != Status.OK:
            self._book = None
            return JournalStatus.BAD_STATE
        self._book = Book(self.sizes.step_seconds, first)
        if self.estimator.next_number not in (0, first):  # it stopped at another time
            self._book.note_unknown(EDGE + 1)
        self._set_clock(self._book, EDGE + into_step)
        return OK

    def _tick(self, book: Book, now: int) -> JournalStatus:
        ahead = (now - book.time) % WORD
        if -ahead % WORD <= book.step_seconds:
            book.held = 0
        elif ahead > self.sizes.leap_seconds:
            book.held = 1
            return JournalStatus.CLOCK_JUMP
        elif book.closed > self.sizes.most_closed or (book.restored and self._must_settle(book)):
            return BUSY
        else:
            if book.restored:
                self._note_unseen(book, book.clock, book.clock + ahead)
            self._set_clock(book, book.clock + ahead)
        return OK

    def _confirm(self, book: Book, now: int, elapsed: int) -> JournalStatus:
        if elapsed > LONGEST_ELAPSED:
            return JournalStatus.BAD_INPUT
        return BUSY if book.closed else self._jump(book, now, elapsed)

    def _hurry(self, book: Book) -> JournalStatus:
        begun = book.steps_begun
        present = range(book.edge_after(begun - 1), book.edge_after(begun))
        news = [book.counts_at(e) for e in book.entries if e.start in present]
        due = book.steps_before(max(news, default=book.clock) + book.step_seconds)
        book.wanted = max(book.wanted, due)
        return OK

    def _add(self, book: Book, event: Array) -> JournalStatus:
        entry = self._make_entry(book, event_of(event))
        if isinstance(entry, JournalStatus):
            return entry
        if not book.reaches_window(entry):
            return JournalStatus.TOO_LATE
        if found := book.find(entry.id):
            return JournalStatus.REPEATED if found.kind == entry.kind else JournalStatus.BAD_INPUT
        if self._must_settle(book) or (book.closed and entry.start < book.opens):
            return BUSY
        if not self._has_room(book):
            return self._shorten_window(book, entry)
        if given_before(entry):
            book.note_unknown(EDGE + 1)
        book.put_in(entry)
        return OK

    def _edit(self, book: Book, event: Array) -> JournalStatus:
        entry = self._make_entry(book, event_of(event))
        if isinstance(entry, JournalStatus):
            return entry
        found = book.find(entry.id)
        if not book.reaches_window(entry) and (found is None or found.start >= book.opens):
            return JournalStatus.TOO_LATE
        if found is None or book.is_fixed(found):
            return JournalStatus.UNKNOWN_ID
        if found.kind != entry.kind:
            return JournalStatus.BAD_INPUT
        if book.closed and min(found.start, entry.start) < book.opens:
            return BUSY
        if given_before(found) != given_before(entry):
            book.note_unknown(EDGE + 1)
        book.take_out(found)
        book.put_in(entry)
        return OK

    def _delete(self, book: Book, number: int) -> JournalStatus:
        if (found := book.find(number)) is None or book.is_fixed(found):
            return JournalStatus.UNKNOWN_ID
        if book.closed and found.start < book.opens:
            return BUSY
        if given_before(found):
            book.note_unknown(EDGE + 1)
        book.take_out(found)
        return OK

    def _set_profile(self, book: Book, profile: Array) -> JournalStatus:
        if book.closed:
            return BUSY
        status = passed_on(self.settled.call("set_profile", profile))
        if status == OK:
            book.taken = 0
        return status

    def _work(self, book: Book, steps: int) -> JournalStatus:
        state = self.estimator  # a step that is due will check the guard anyway
        number = state.state.next_number if book.taken < book.wanted else state.next_number
        in_step = not book.taken or number == (book.first + book.taken) % WORD
        status = OK if in_step else self._mend(book)
        while status == OK and steps and book.closed:
            status, steps = self._settle(book), steps - 1
        if not book.closed and not book.taken:
            self.estimator.load_state_bytes(self.settled.state_bytes())
        while status == OK and steps and book.taken < book.wanted:
            status, steps = self._advance(book), steps - 1
        if book.closed or book.taken < book.wanted:
            return BUSY if status == OK else status
        book.mending = 0
        return status

    def _save(self, book: Book, blob: Array, size: int) -> JournalStatus:
        if size < self.sizes.saved_bytes:
            return JournalStatus.BAD_ARGUMENT
        status = passed_on(self.settled.call("save", blob, size))
        if status == OK:
            packed = storage.pack(
                blob[: self.sizes.plan.saved_bytes].tobytes(), book, self.sizes.events
            )
            blob[: len(packed)] = np.frombuffer(packed, np.uint8)
        return status

    def _restore(self, data: Array, size: int) -> JournalStatus:
        blob = data[:size].tobytes()
        book, most = storage.unpack(blob, self.sizes.step_seconds), self.sizes.most_steps
        if isinstance(book, JournalStatus):
            return book
        in_range = book.closed <= most and book.edge_after(-1) <= book.clock < book.edge_after(most)
        if not in_range or len(book.entries) > self.sizes.events:
            return JournalStatus.INCOMPATIBLE
        status = passed_on(self.settled.restore(blob))
        if status == OK:
            self._book, book.restored = book, 1
            self._set_clock(book, book.clock)
        return status

    def _set_clock(self, book: Book, clock: int) -> None:
        due = book.steps_before(clock)
        book.clock, book.held = clock, 0
        book.closed = max(book.closed, due - self.sizes.window_steps)
        book.wanted = max(book.wanted, due)

    def _jump(self, book: Book, now: int, elapsed: int) -> JournalStatus:
        """Steps keep their events and get new numbers, so the window moves by whole steps."""
        number, into_step = divmod(now, book.step_seconds)
        nearest = book.clock + elapsed + book.step_seconds // 2 - into_step
        due, window = book.steps_before(max(nearest, book.clock)), self.sizes.window_steps
        missed = due - window if due > book.steps_begun + window else 0
        if missed and book.steps_begun:  # what came before the gap is settled first
            book.closed = book.steps_begun
            return BUSY
        shift = number - due - book.first
        gap = (book.first - self.settled.next_number) % WORD  # that the copy has yet to skip
        if shift % WORD > LONGEST_ELAPSED:  # so it came from a wrong date
            gap = min(gap, self.sizes.doubted_gap_steps)
        status = passed_on(self.settled.renumber((book.first + shift - gap) % WORD))
        if status == OK:
            book.first += shift
            book.forget(missed)
            book.taken = book.wanted = 0
            clock = book.edge_after(due - missed) + into_step
            if book.restored or elapsed > book.step_seconds:
                self._note_unseen(book, EDGE if missed else min(book.clock, clock), clock)
            self._set_clock(book, clock)
        return status

    def _make_entry(self, book: Book, event: Event) -> Entry | JournalStatus:
        if not event_is_valid(event):
            return JournalStatus.BAD_INPUT
        if book.held:
            return JournalStatus.CLOCK_JUMP
        # Times wrap around, and the half that lies behind the earliest start is too late.
        earliest = book.opens - (EDGE if event.kind in SPANS else 0)
        since = (event.time - (book.first * book.step_seconds + earliest - EDGE)) % WORD
        if since > LONGEST_ELAPSED:
            return JournalStatus.TOO_LATE
        if earliest + since > book.clock + self.sizes.leap_seconds:
            return JournalStatus.TOO_EARLY
        # A reading starts as late as it can count, so that placing it causes no needless replay.
        minutes = LATER if event.kind in READINGS else event.minutes
        return Entry(earliest + since, event.id, event.kind, event.milli, minutes)

    def _must_settle(self, book: Book) -> bool:
        """Before one more entry, as closed steps take up room."""
        return len(book.entries) == self.sizes.events and book.closed > 0

    def _has_room(self, book: Book) -> bool:
        return len(book.entries) < self.sizes.events or book.drop_spare_reading()

    def _note_unseen(self, book: Book, since: int, until: int) -> None:
        book.restored = 0
        if self._has_room(book):
            book.put_in(Entry(since, 0, UNSEEN, 0, (until - since) // 60))
        else:
            book.note_unknown(until + 1)

    def _shorten_window(self, book: Book, entry: Entry) -> JournalStatus:
        """Close the oldest step, unless the new entry or the clock is in it."""
        if min(entry.start, book.clock) < book.edge_after(1):
            return JournalStatus.FULL
        book.closed = 1
        return BUSY

    def _step_with(self, estimator: Engine, book: Book, index: int) -> JournalStatus:
        status = passed_on(estimator.call("step", make_sample(self.sizes, book, index)))
        return status if status in (OK, JournalStatus.FAULT) else JournalStatus.BAD_STATE

    def _settle(self, book: Book) -> JournalStatus:
        status = self._step_with(self.settled, book, 0)
        if status != JournalStatus.BAD_STATE:
            book.forget(1)
            book.clock -= book.step_seconds
            book.closed -= 1
            book.wanted = max(book.wanted - 1, 0)
            book.taken = max(book.taken - 1, 0) if status == OK else 0
        return status

    def _mend(self, book: Book) -> JournalStatus:
        book.mending, book.taken = 1, 0
        return JournalStatus.MENDING

    def _advance(self, book: Book) -> JournalStatus:
        """A failure is put down to the state's RAM, unless it comes back."""
        status = self._step_with(self.estimator, book, book.taken)
        if status != OK and not book.mending:
            return self._mend(book)
        book.taken = 0 if status == JournalStatus.BAD_STATE else book.taken + 1
        return status
