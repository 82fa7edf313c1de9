"""Some C, built for a board and linked with the monitor. It need not be a generated build."""

import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from glucofir.base.errors import CheckError, InputError
from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiler import split_words
from glucofir.firmware_harness.boards import Board, find_board
from glucofir.firmware_harness.running import image
from glucofir.firmware_harness.running.elf import Sizes, public_functions, symbols_in
from glucofir.firmware_harness.running.helpers import Helpers
from glucofir.firmware_harness.running.monitor import Monitor
from glucofir.firmware_harness.running.stack import Bounds, frame_files, worst_stack

INTERRUPT_BYTES = 128  # of stack, for the timer's exception frame
SAMPLE_BYTES = 64


@dataclass(frozen=True)
class Sources:
    """C that defines PREFIX_state, PREFIX_init and PREFIX_step, as a generated build does."""

    prefix: str
    header: str
    source: str
    extra: Mapping[str, str] = field(default_factory=dict)  # further files, by name

    @staticmethod
    def of(build: Build) -> "Sources":
        return Sources(build.prefix, build.header, build.source, build.extra)

    @property
    def files(self) -> dict[str, str]:
        return {f"{self.prefix}.h": self.header, f"{self.prefix}.c": self.source, **self.extra}


class Firmware:
    """Make one with `built`. A call is named without its prefix."""

    def __init__(
        self,
        sources: Sources,
        board: Board,
        folder: Path,
        cc: str | None,
        cflags: Sequence[str],
        timeout_s: float | None,
    ) -> None:
        self.board, self.folder = image.with_abi_of(board, cflags), folder
        self._sources, self._cc, self._cflags = sources, cc, cflags
        for name, text in sources.files.items():
            (folder / name).write_text(text, "utf-8")
        own = [self._compile(folder / name) for name in sources.files if name.endswith(".c")]
        self.link_time = any(map(image.needs_link_time_code, own))
        self.objects, self.symbols = (
            self._with_callers(own) if self.link_time else (own, self._public(own))
        )
        if "step" not in self.symbols:
            raise InputError(f"these flags leave no code for {sources.prefix}_step")
        self.state_bytes = self.size_of_type(f"{sources.prefix}_state")
        self.monitor = Monitor(self.board, self.objects, list(self.symbols.values()), folder)
        # The largest builds take tens of seconds a step where floats are done in software.
        self.monitor.patience_s = timeout_s or 30 + self.state_bytes / 1000
        self.state_at = self.monitor.allocate(self.state_bytes)
        self.sample_at = self.monitor.allocate(SAMPLE_BYTES)
        self.monitor.require_stack(self._stack_room)
        if not self.stack.doubt:  # painting more would only take time
            self.monitor.most_painted = -(-self._stack_room // 8) * 16

    @cached_property
    def stack(self) -> Bounds:
        entries = {call: self.monitor.symbols[name] for call, name in self.symbols.items()}
        return worst_stack(self.monitor.code, frame_files(self.folder), entries)

    @cached_property
    def helpers(self) -> Helpers:
        """Those that the calls pull in. The monitor needs none."""
        return Helpers.among(self.monitor.symbols)

    @property
    def spare_bytes(self) -> int:
        """The most that `scratch` can give."""
        return (self.monitor.stack_top - self._stack_room - self.monitor.free) // 16 * 16

    def sizes_of(self, calls: Sequence[str]) -> Sizes:
        """Of a program that makes only these calls."""
        keep = [self.symbol_of(call) for call in calls]
        return image.sizes_of(self.objects, self.board, self.folder / "part.elf", keep)

    def symbol_of(self, call: str) -> str:
        if call not in self.symbols:
            raise CheckError(f"the build has no function for the call {call}")
        return self.symbols[call]

    def size_of_type(self, name: str) -> int:
        probe = self.folder / "size-probe.c"
        probe.write_text(f"{self._includes}{name} probe;\n", "utf-8")
        return symbols_in(self._compile(probe, "-fno-lto"))["probe"].size

    @contextmanager
    def scratch(self, size: int) -> Iterator[int]:
        """The address of `size` bytes of the board's RAM."""
        address = self.monitor.allocate(size)
        try:
            self.monitor.require_stack(self._stack_room)
            yield address
        finally:
            self.monitor.free = address

    @cached_property
    def _stack_room(self) -> int:
        """Where a call has no bound, the paint still shows an overflow."""
        return self.stack.deepest + INTERRUPT_BYTES

    @property
    def _includes(self) -> str:
        return "".join(f'#include "{name}"\n' for name in self._sources.files if name[-2:] == ".h")

    def _compile(self, source: Path, *more: str) -> Path:
        output = source.with_suffix(".o")
        return image.compile_object(source, self.board, output, self._cc, [*self._cflags, *more])

    def _public(self, objects: Sequence[Path]) -> dict[str, str]:
        start = f"{self._sources.prefix}_"
        names = [name for path in objects for name in public_functions(path)]
        return {name.removeprefix(start): name for name in names if name.startswith(start)}

    def _with_callers(self, objects: Sequence[Path]) -> tuple[list[Path], dict[str, str]]:
        """Under -flto each call gets a caller in another file, as in a user's program.

        The compiler may inline it there, where the source's own pragmas do not hold.
        """
        prefix, text, symbols = self._sources.prefix, self._includes, {}
        headers = "".join(v for name, v in self._sources.files.items() if name.endswith(".h"))
        for result, call, parameters in re.findall(
            rf"^(?:\w+ )*?(\w+) {prefix}_(\w+)\(([^)]*)\);", headers, re.MULTILINE
        ):
            names = ", ".join(re.findall(r"(\w+)(?:\[\w*\])?\s*(?:,|$)", parameters))
            symbols[call] = f"harness_calls_{call}"
            text += f"__attribute__((used)) {result} {symbols[call]}({parameters})\n"
            text += f"{{ return {prefix}_{call}({names}); }}\n"
        callers = self.folder / "harness-callers.c"
        callers.write_text(text, "utf-8")
        together = image.optimise_together(callers, objects, self.board, self._cc, self._cflags)
        return [together], symbols


@contextmanager
def built(
    build: Build | Sources,
    board: Board | str,
    *,
    cc: str | None = None,
    cflags: str | Sequence[str] | None = None,
    timeout_s: float | None = None,
) -> Iterator[Firmware]:
    """A build too large for the board raises TooLargeError with both sizes."""
    sources = build if isinstance(build, Sources) else Sources.of(build)
    flags = split_words(cflags, "--cflags")
    with tempfile.TemporaryDirectory(prefix="glucofir-") as folder:
        yield Firmware(sources, find_board(board), Path(folder), cc, flags, timeout_s)
