"""The reference journal. It has the calls of the C, and gives the same bits."""

from typing import Any

import numpy as np

from glucofir.pyref.api.engine import Engine
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.journal import storage
from glucofir.pyref.journal.engine import JournalEngine
from glucofir.pyref.journal.entries import EDGE, WORD, Book, Entry
from glucofir.pyref.journal.events import Event, JournalStatus, event_is_valid, event_of
from glucofir.pyref.journal.samples import make_sample
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

LONGEST_ELAPSED = 2**31 - 1
OK, BUSY = JournalStatus.OK, JournalStatus.BUSY


def passed_on(status: int) -> JournalStatus:
    return OK if status == Status.GAP else JournalStatus(status)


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
        self._set_clock(self._book, EDGE + into_step)
        return OK

    def _tick(self, book: Book, now: int) -> JournalStatus:
        ahead = (now - book.time) % WORD
        if -ahead % WORD <= book.step_seconds:
            book.held = 0
        elif ahead > self.sizes.leap_seconds:
            book.held = 1
            return JournalStatus.CLOCK_JUMP
        elif book.closed > self.sizes.most_closed:
            return BUSY
        else:
            self._set_clock(book, book.clock + ahead)
        return OK

    def _confirm(self, book: Book, now: int, elapsed: int) -> JournalStatus:
        if elapsed > LONGEST_ELAPSED:
            return JournalStatus.BAD_INPUT
        return BUSY if book.closed else self._jump(book, now, elapsed)

    def _hurry(self, book: Book) -> JournalStatus:
        book.wanted = book.steps_begun
        return OK

    def _add(self, book: Book, event: Array) -> JournalStatus:
        entry = self._make_entry(book, event_of(event))
        if isinstance(entry, JournalStatus):
            return entry
        if found := book.find(entry.id):
            return JournalStatus.REPEATED if found.kind == entry.kind else JournalStatus.BAD_INPUT
        if len(book.entries) == self.sizes.events:
            return BUSY if book.closed else self._make_room(book, entry)
        book.put_in(entry)
        return OK

    def _edit(self, book: Book, event: Array) -> JournalStatus:
        entry = self._make_entry(book, event_of(event))
        if isinstance(entry, JournalStatus):
            return entry
        if (found := book.find(entry.id)) is None:
            return JournalStatus.UNKNOWN_ID
        if found.kind != entry.kind:
            return JournalStatus.BAD_INPUT
        book.take_out(found)
        book.put_in(entry)
        return OK

    def _delete(self, book: Book, number: int) -> JournalStatus:
        if (found := book.find(number)) is None:
            return JournalStatus.UNKNOWN_ID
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
        in_step = not book.taken or self.estimator.next_number == (book.first + book.taken) % WORD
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
            self._book = book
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
        status = passed_on(self.settled.renumber((self.settled.next_number + shift) % WORD))
        if status == OK:
            book.first += shift
            book.forget(missed)
            book.taken = book.wanted = 0
            self._set_clock(book, book.edge_after(due - missed) + into_step)
        return status

    def _make_entry(self, book: Book, event: Event) -> Entry | JournalStatus:
        if not event_is_valid(event):
            return JournalStatus.BAD_INPUT
        if book.held:
            return JournalStatus.CLOCK_JUMP
        # Times wrap around, and the half that lies behind the window's start is too late.
        since_opening = (event.time - (book.first + book.closed) * book.step_seconds) % WORD
        if since_opening > LONGEST_ELAPSED:
            return JournalStatus.TOO_LATE
        start = book.edge_after(book.closed) + since_opening
        if start > book.clock + self.sizes.leap_seconds:
            return JournalStatus.TOO_EARLY
        return Entry(start, event.id, event.kind, event.milli, event.minutes)

    def _make_room(self, book: Book, entry: Entry) -> JournalStatus:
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
