"""The compiled journal through cffi, behind the calls that its reference has."""

from collections.abc import Sequence

import numpy as np

from glucofir.base.errors import InputError
from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.codegen.compiling.compiler import compile_library
from glucofir.codegen.compiling.loading import load
from glucofir.pyref.interface import Profile
from glucofir.pyref.journal.engine import CALLS, JournalEngine
from glucofir.pyref.journal.entries import EDGE, Book
from glucofir.pyref.journal.samples import make_sample
from glucofir.pyref.journal.sizes import READY
from glucofir.pyref.kernels import Array


class CompiledJournal(JournalEngine):
    def __init__(
        self,
        build: Build,
        profile: Profile | None = None,
        cc: str | None = None,
        cflags: str | Sequence[str] | None = None,
    ) -> None:
        if not build.plan.config.journal:
            raise InputError("journal: this build has none; make it with --journal")
        super().__init__(Compiled(build, profile, cc, cflags))
        self._ffi, _, self._calls = load(
            compile_library(build, cc, cflags), f"{build.prefix}_journal", CALLS
        )
        self.struct = np.zeros(1, self.sizes.dtype)

    @property
    def book(self) -> Book | None:
        return None if self.closed_steps is None else self.sizes.book_of(self.struct)

    @property
    def closed_steps(self) -> int | None:
        return int(self.struct["closed"][0]) if self.struct["ready"][0] == READY else None

    @property
    def settled_number(self) -> int:
        return int(self.struct["settled"].view(self.sizes.plan.state_dtype)["next_number"].item())

    def oldest_sample(self) -> Array:
        """No later entry can count in it, and decoding them all would take most of a replay."""
        until = EDGE + 2 * self.sizes.step_seconds
        return make_sample(self.sizes, self.sizes.book_of(self.struct, until), 0)

    def go_on(self) -> None:
        if book := self.book:
            book.restored = 0
            self.struct[:] = self.sizes.as_struct(self.struct["settled"].tobytes(), book)

    def journal_bytes(self) -> bytes:
        return self.struct.tobytes()

    def call(self, name: str, *arguments: Array | int) -> int:
        state = [self.estimator.state.raw] if "state" in CALLS[name] else []
        given = (
            self._ffi.from_buffer(each) if isinstance(each, np.ndarray) else each
            for each in (self.struct, *state, *arguments)
        )
        return int(self._calls[name](*given))
