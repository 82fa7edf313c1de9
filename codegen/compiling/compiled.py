"""The compiled C through cffi, behind the calls that the reference has."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiler import compile_files, compile_library
from glucofir.codegen.compiling.loading import Library, load
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.kernels import Array


class Compiled(Engine):
    def __init__(
        self,
        build: Build,
        profile: Profile | None,
        cc: str | None = None,
        cflags: str | Sequence[str] | None = None,
    ) -> None:
        library = load(compile_library(build, cc, cflags), build.prefix, build.plan.api.calls)
        self._ffi, self._functions, self._cc = library.ffi, library.functions, cc
        self._address = library.ffi.from_buffer
        super().__init__(build.plan, profile)

    def call(self, name: str, *arguments: Array | int) -> int:
        passed = [each if isinstance(each, int) else self._address(each) for each in arguments]
        return int(self._functions[name](self._address(self.state.raw), *passed))

    def selftest(self) -> Status:
        return Status(self._functions["selftest"](self._address(self.plan.new_state().raw)))

    def _trace(self, samples: Array, results: dict[str, Array]) -> list[int]:
        calls = np.zeros((1 + len(results), 4), np.uintp)  # as trace.c has them
        for call, (name, arguments) in zip(
            calls, {"step": samples, **results}.items(), strict=True
        ):
            takes_doses = len(self.plan.api.calls[name]) > 1
            call[int(takes_doses)] = int(self._ffi.cast("uintptr_t", self._functions[name]))
            call[2:] = arguments.ctypes.data, arguments.itemsize
        statuses, trace = np.zeros(len(samples), np.intc), _loop(self._cc).functions["trace"]
        state, table, kept = map(self._address, (self.state.raw, calls, statuses))
        trace(state, table, len(calls), kept, len(samples))
        return list(statuses.tolist())


@functools.cache
def _loop(cc: str | None) -> Library:
    source = Path(__file__).with_name("trace.c")
    library = compile_files({source.name: source.read_text("utf-8")}, cc)
    return load(library, "desk", {"trace": ("in", "size", "out", "size")})
