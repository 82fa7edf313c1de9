"""The calls of a journal, whether the reference makes them or the compiled C."""

from abc import ABC, abstractmethod

import numpy as np

from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import Profile
from glucofir.pyref.journal.entries import WORD, Book
from glucofir.pyref.journal.events import Event, JournalStatus, event_struct
from glucofir.pyref.journal.samples import make_sample
from glucofir.pyref.journal.sizes import Sizes
from glucofir.pyref.kernels import Array

ALL_STEPS = WORD - 1

# Each call's arguments after the journal. `call` supplies "state" itself.
CALLS = {
    "start": ("state", "u32"),
    "tick": ("u32",),
    "time": (),
    "confirm": ("u32", "u32"),
    "add": ("in",),
    "edit": ("in",),
    "delete": ("u32",),
    "set_profile": ("in",),
    "hurry": (),
    "work": ("state", "u32"),
    "save": ("out", "size"),
    "restore": ("in", "size"),
}


class JournalEngine(ABC):
    """glucofir_journal.h describes each call. `estimator` has the state that `work` keeps up."""

    def __init__(self, estimator: Engine) -> None:
        self.estimator, self.sizes = estimator, Sizes(estimator.plan)

    @abstractmethod
    def call(self, name: str, *arguments: Array | int) -> int:
        """The C's function on this journal. Arrays hold its own structs."""

    @abstractmethod
    def go_on(self) -> None:
        """After a restore that only a replay makes: the device ran on, and so missed nothing."""

    @abstractmethod
    def journal_bytes(self) -> bytes:
        """The C's struct."""

    @property
    @abstractmethod
    def book(self) -> Book | None:
        """For reading only. None before a start or a restore."""

    @property
    @abstractmethod
    def closed_steps(self) -> int | None:
        """The book's `closed`, at less cost."""

    @property
    @abstractmethod
    def settled_number(self) -> int:
        """The settled copy's next number."""

    def oldest_sample(self) -> Array:
        """The one that the settled copy takes next."""
        return make_sample(self.sizes, self.book or Book(self.sizes.step_seconds, 0), 0)

    def start(self, now: int) -> JournalStatus:
        return JournalStatus(self.call("start", now))

    def tick(self, now: int) -> JournalStatus:
        return JournalStatus(self.call("tick", now))

    def time(self) -> int:
        return self.call("time") % WORD

    def confirm(self, now: int, elapsed: int) -> JournalStatus:
        return JournalStatus(self.call("confirm", now, elapsed))

    def add(self, event: Event) -> JournalStatus:
        return JournalStatus(self.call("add", event_struct(event)))

    def edit(self, event: Event) -> JournalStatus:
        return JournalStatus(self.call("edit", event_struct(event)))

    def delete(self, number: int) -> JournalStatus:
        return JournalStatus(self.call("delete", number))

    @np.errstate(over="ignore", invalid="ignore")  # what is too large is refused by a status
    def set_profile(self, profile: Profile) -> JournalStatus:
        return JournalStatus(self.call("set_profile", self.sizes.plan.api.encode_profile(profile)))

    def hurry(self) -> JournalStatus:
        return JournalStatus(self.call("hurry"))

    def work(self, steps: int = ALL_STEPS) -> JournalStatus:
        return JournalStatus(self.call("work", steps))

    def save(self) -> bytes:
        """Empty where the C refuses."""
        blob = np.zeros(self.sizes.saved_bytes, np.uint8)
        return blob.tobytes() if self.call("save", blob, len(blob)) == JournalStatus.OK else b""

    def restore(self, blob: bytes) -> JournalStatus:
        return JournalStatus(self.call("restore", np.frombuffer(blob, np.uint8), len(blob)))

    def catch_up(self) -> JournalStatus:
        """Work until the state is up to date. A fault on the way is passed on."""
        faulted = False
        while (status := self.work()) in (JournalStatus.MENDING, JournalStatus.FAULT):
            faulted |= status == JournalStatus.FAULT
        return JournalStatus.FAULT if faulted and status == JournalStatus.OK else status
