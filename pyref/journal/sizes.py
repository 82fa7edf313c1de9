"""What a configuration makes of the journal: its limits, and its layout in the C."""

import math

import numpy as np

from glucofir.pyref.journal import storage
from glucofir.pyref.journal.entries import START_BITS, WORD, Book, Entry
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

READY = 0x4C4E524A
LATE_TICK_SECONDS = 25 * 60  # under an hour, so that a wrong change to summer time is a jump
LONGEST_BACKLOG_MINUTES = 1440
DOUBTED_GAP_MINUTES = 480  # what is left of a gap if the clock then goes back: doses wear off in it
WEIGHTS = (1, 3, 5)  # of an entry's words in the checksum: odd, so that any change in one shows
AMOUNTS = ("glucose_mmol", "insulin_u", "carbs_g")

COUNTERS = {
    "ready": "a fixed mark, once started",
    "first": "the number of the settled copy's next sample",
    "closed": "steps from there that can no longer change",
    "clock": "the time of the last tick",
    "count": "of entries",
    "unknown_until": "doses may be missing before this time",
    "taken": "steps from there that the state has had; 0 starts a replay",
    "wanted": "steps from there that are due",
    "held": "1 while a jump of the clock awaits confirming",
    "restored": "1 from a restore until the clock moves on",
    "mending": "1 while the state is rebuilt after damage",
    "total": "with a guard, a checksum of the entries",
    "check": "with a guard, a checksum of the counters above",
}
_IN_BOOK = tuple(name for name in COUNTERS if name not in ("ready", "count", "total", "check"))


class Sizes:
    def __init__(self, plan: Plan) -> None:
        config = plan.config
        self.plan, self.events = plan, config.journal_events
        self.step_seconds = 60 * config.step_minutes
        self.leap_seconds = self.step_seconds + LATE_TICK_SECONDS
        self.window_steps = math.ceil(config.journal_minutes / config.step_minutes)
        self.most_closed = LONGEST_BACKLOG_MINUTES // config.step_minutes
        self.most_steps = 2 * self.most_closed
        self.doubted_gap_steps = DOUBTED_GAP_MINUTES // config.step_minutes
        self.saved_bytes = plan.saved_bytes + storage.part_bytes(self.events)
        self.sample_fields: tuple[str, ...] = (plan.api.sample.names or ())[-len(AMOUNTS) :]
        self.millionths_per_count = self._millionths_per_count()
        members = plan.state_dtype.names or ()
        alignment = max(4, *(plan.state_dtype[name].alignment for name in members))
        self.dtype = np.dtype(
            [
                ("settled", f"<u{alignment}", (plan.state_dtype.itemsize // alignment,)),
                *((name, "<u4") for name in COUNTERS),
                ("entries", "<u4", (self.events, 3)),
            ],
            align=True,
        )

    def as_struct(self, settled: bytes, book: Book) -> Array:
        """A started journal, as the C holds it."""
        struct = np.zeros(1, self.dtype)
        struct["settled"] = np.frombuffer(settled, self.dtype["settled"].base)
        struct["ready"], struct["count"] = READY, len(book.entries)
        for name in _IN_BOOK:
            struct[name] = getattr(book, name)
        if book.entries:
            struct["entries"][0, : len(book.entries)] = [entry.words() for entry in book.entries]
        if self.plan.config.guard:
            struct["total"] = int((struct["entries"][0] @ np.array(WEIGHTS)).sum()) % WORD
            struct["check"] = checksum(struct[0])
        return struct

    def book_of(self, struct: Array, until: int = WORD) -> Book:
        """With the entries that start before `until`."""
        words = struct["entries"][0, : struct["count"][0]]
        entries = words[words[:, 1] % 2**START_BITS < until].tolist()
        counters = {name: int(struct[name][0]) for name in _IN_BOOK}
        return Book(self.step_seconds, **counters, entries=[Entry.of_words(*e) for e in entries])

    def _millionths_per_count(self) -> tuple[int, ...]:
        """For each amount of a sample in whole numbers; empty if samples are in floats."""
        api = self.plan.api
        if api.sample[self.sample_fields[0]].kind == "f":
            return ()
        ones = np.zeros(1, self.plan.sample_dtype)
        for name in AMOUNTS:
            ones[name] = 1
        counts = api.encode_samples(ones)[0]
        return tuple(10**6 // int(counts[name]) for name in self.sample_fields)


def checksum(struct: Array) -> int:
    total = 0
    for word in (int(struct[name]) for name in COUNTERS if name != "check"):
        total = ((total << 5 | total >> 27) + word) % WORD
    return total
