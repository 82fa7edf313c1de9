"""Loading a library's functions through cffi."""

import contextlib
import functools
import io
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cffi

from glucofir.base.errors import ToolError
from glucofir.codegen.compiling.cache import remembered

C_TYPES = {"size": "size_t", "u32": "uint32_t"}  # every other argument is a pointer


class Library(NamedTuple):
    ffi: Any
    loaded: Any  # which unloads when it is dropped
    functions: dict[str, Any]


def load(path: Path, prefix: str, calls: Mapping[str, Sequence[str]]) -> Library:
    """Each call takes a pointer and then these kinds of argument, and gives 32 bits."""
    return _load(path, prefix, tuple((name, tuple(kinds)) for name, kinds in calls.items()))


@functools.cache
def _load(path: Path, prefix: str, calls: tuple[tuple[str, tuple[str, ...]], ...]) -> Library:
    declarations = "".join(
        f"int {prefix}_{name}({', '.join(C_TYPES.get(each, 'void *') for each in ('', *kinds))});"
        for name, kinds in calls
    )
    module: dict[str, Any] = {}
    exec(remembered((cffi.__version__, declarations), lambda: _binding(declarations)), module)
    try:
        loaded = module["ffi"].dlopen(str(path))
        functions = {name: getattr(loaded, f"{prefix}_{name}") for name, _ in calls}
    except (OSError, module["ffi"].error) as error:
        raise ToolError(f"the compiled build cannot be loaded on this machine: {error}") from None
    return Library(module["ffi"], loaded, functions)


def _binding(declarations: str) -> str:
    """cffi's out-of-line module, which is kept, as its parser of C takes long to load."""
    ffi = cffi.FFI()
    ffi.cdef(declarations)
    ffi.set_source("binding", None)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        ffi.emit_python_code(str(path := Path(folder, "binding.py")))
        return path.read_text()
