"""Making a log's calls again, and keeping each sample as it was in the end."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from glucofir.base.errors import InputError
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.journal.engine import JournalEngine
from glucofir.pyref.journal.entries import WORD
from glucofir.pyref.journal.events import JournalStatus
from glucofir.pyref.journal.log import Call
from glucofir.pyref.journal.samples import make_sample, standard_samples
from glucofir.pyref.kernels import Array


@dataclass(frozen=True)
class Played:
    samples: Array  # numbered by the clock as it was last confirmed
    profiles: list[tuple[int, Profile]]  # each with the index of the first sample that it served
    refused: list[tuple[Call, JournalStatus]]
    saved: bytes | None  # at the last `save`


def make_call(journal: JournalEngine, call: Call) -> JournalStatus:
    """Any but `save` and `restore`, once."""
    if call.name == "start":
        if call.profile and (status := journal.estimator.init(call.profile)) != Status.OK:
            return JournalStatus(status)
        return journal.start(call.time)
    if call.name == "set_profile" and call.profile:
        return journal.set_profile(call.profile)
    if call.name in ("add", "edit"):
        return (journal.add if call.name == "add" else journal.edit)(call.event)
    if call.name == "confirm":
        return journal.confirm(call.time, call.elapsed)
    if call.name == "delete":
        return journal.delete(call.id)
    return journal.tick(call.time) if call.name == "tick" else journal.hurry()


def play(journal: JournalEngine, calls: Iterable[Call]) -> Played:
    """An InputError names the line, and leaves naming the file to the caller."""
    player = _Player(journal)
    for call in calls:
        player.make(call)
    return player.finish()


class _Player:
    def __init__(self, journal: JournalEngine) -> None:
        self.journal = journal
        journal.go_on()  # a log says so itself if the device was reset
        self.past: list[Array | Profile | int] = []  # an int shifts all numbers so far
        self.given = journal.save()  # what a log that starts at a reboot goes back to
        self.slots: dict[int, tuple[bytes, list[Array | Profile | int], int]] = {}
        self.refused: list[tuple[Call, JournalStatus]] = []
        self.saved: bytes | None = None

    def make(self, call: Call) -> None:
        journal = self.journal
        if call.name == "restore":
            self._restore(call)
        elif call.name != "start" and journal.closed_steps is None:
            raise InputError(
                f"line {call.line}: {call.name} comes before any start. "
                "Give the journal that the device had saved with --state"
            )
        elif call.name == "save":
            self._settle()
            self.saved = journal.save()
            self.slots[call.id] = self.saved, self.past, len(self.past)
        else:
            self._insist(call)

    def finish(self) -> Played:
        self._settle()
        self.journal.catch_up()
        sizes, book = self.journal.sizes, self.journal.book
        window = [make_sample(sizes, book, i) for i in range(book.wanted)] if book else []
        native = np.zeros(len(self.past) + len(window), sizes.plan.api.sample)
        count, profiles = 0, []
        for each in (*self.past, *window):
            if isinstance(each, Profile):
                profiles.append((count, each))
            elif isinstance(each, int):
                native["number"][:count] += np.uint32(each)
            else:
                native[count], count = each[0], count + 1
        return Played(standard_samples(sizes, native[:count]), profiles, self.refused, self.saved)

    def _insist(self, call: Call) -> None:
        journal, status = self.journal, JournalStatus.BUSY
        if call.name == "start" and journal.closed_steps is not None:
            self._settle()
            journal.catch_up()
        while status == JournalStatus.BUSY:
            self._settle()
            before = journal.settled_number
            status = make_call(journal, call)
        if status != JournalStatus.OK:
            self.refused.append((call, status))
        elif call.name == "start":
            self.past = [call.profile] if call.profile else []
        elif call.name == "set_profile" and call.profile:
            self.past.append(call.profile)
        elif call.name == "confirm":
            self.past.append((journal.settled_number - before) % WORD)

    def _settle(self) -> None:
        """Closed steps only, as no answer depends on the rest of the work."""
        journal = self.journal
        while closed := journal.closed_steps:
            sample = journal.oldest_sample()
            if journal.work(1) == JournalStatus.BAD_STATE:
                raise InputError("the estimator's state is damaged")
            if journal.closed_steps != closed:
                self.past.append(sample)

    def _restore(self, call: Call) -> None:
        blob, past, length = self.slots.get(call.id, (self.given, [], 0))
        if not blob:
            raise InputError(
                f"line {call.line}: restore: nothing was saved to slot {call.id} before this. "
                "Give that slot's blob with --state"
            )
        self.journal.restore(blob)
        self.past = past[:length]
