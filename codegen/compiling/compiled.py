"""The compiled C through cffi, behind the calls that the reference has."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cffi

from glucofir.base.errors import ToolError
from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiler import compile_library
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.kernels import Array

C_TYPES = {"in": "void *", "out": "void *", "size": "size_t", "u32": "uint32_t"}
LATER_CALLS = {"renumber"}  # a folder from the first release lacks them, and still loads


class Library(NamedTuple):
    ffi: Any
    loaded: Any


@functools.cache
def _open(path: Path, prefix: str, calls: tuple[tuple[str, tuple[str, ...]], ...]) -> Library:
    ffi = cffi.FFI()
    for name, kinds in calls:
        arguments = ", ".join(["void *", *(C_TYPES[kind] for kind in kinds)])
        ffi.cdef(f"{'uint32_t' if name == 'next_number' else 'int'} {prefix}_{name}({arguments});")
    try:
        loaded = ffi.dlopen(str(path))
        for name in dict(calls).keys() - LATER_CALLS:
            getattr(loaded, f"{prefix}_{name}")
    except (OSError, AttributeError) as error:
        raise ToolError(f"the compiled build cannot be loaded on this machine: {error}") from None
    return Library(ffi, loaded)


class Compiled(Engine):
    def __init__(
        self,
        build: Build,
        profile: Profile | None,
        cc: str | None = None,
        cflags: str | Sequence[str] | None = None,
    ) -> None:
        calls = tuple(build.plan.api.calls.items())
        self._library = _open(compile_library(build, cc, cflags), build.prefix, calls)
        self._prefix, self._address = build.prefix, self._library.ffi.from_buffer
        super().__init__(build.plan, profile)

    def call(self, name: str, *arguments: Array | int) -> int:
        passed = [each if isinstance(each, int) else self._address(each) for each in arguments]
        return int(self._function(name)(self._address(self.state.raw), *passed))

    def selftest(self) -> Status:
        return Status(self._function("selftest")(self._address(self.plan.new_state().raw)))

    def _function(self, name: str) -> Any:
        try:
            return getattr(self._library.loaded, f"{self._prefix}_{name}")
        except AttributeError:
            raise ToolError(f"this build has no {self._prefix}_{name}; generate it anew") from None

    def _trace(self, samples: Array, results: dict[str, Array]) -> list[int]:
        step, state = self._function("step"), self._address(self.state.raw)
        given, sample_bytes, statuses = self._address(samples), samples.itemsize, []
        first = {"forecast": (state, self._library.ffi.NULL, 0)} if self.plan.api.doses else {}
        readers = [
            (self._function(name), first.get(name, (state,)), self._address(outs), outs.itemsize)
            for name, outs in results.items()
        ]
        for index in range(len(samples)):
            statuses.append(step(state, given + index * sample_bytes))
            for read, arguments, outs, size in readers:
                read(*arguments, outs + index * size)
        return statuses
