"""Compiling and linking for a board."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from glucofir.base.errors import InputError
from glucofir.firmware_harness.boards import Board
from glucofir.firmware_harness.running.elf import Sizes, sizes_in
from glucofir.firmware_harness.running.toolchain import (
    CompileError,
    compiler_command,
    is_clang,
    run_tool,
)

TARGET_SOURCES = Path(__file__).parents[1] / "target"
DEFAULT_FLAGS = ("-O2", "-g", "-ffunction-sections", "-fdata-sections")
UNLIMITED_BYTES = 0x0800_0000
ABI_FLAGS = ("-mfloat-abi=", "-mabi=", "-march=rv")
ABI_SPELLINGS = {"-msoft-float": "-mfloat-abi=soft", "-mhard-float": "-mfloat-abi=hard"}


class TooLargeError(InputError):
    """The build does not fit the board."""


def with_abi_of(board: Board, cflags: Sequence[str]) -> Board:
    """The board whose start-up code and libraries can be linked with code built with `cflags`."""
    chosen = [ABI_SPELLINGS.get(flag, flag) for flag in cflags]
    chosen = [flag for flag in chosen if flag.startswith(ABI_FLAGS)]
    # Each option once: given two, GCC compiles for the last but links libraries for neither.
    by_option = {flag.partition("=")[0]: flag for flag in (*board.flags, *chosen)}
    return replace(board, flags=tuple(by_option.values()))


def compile_object(
    source: Path, board: Board, output: Path, cc: str | None = None, cflags: Sequence[str] = ()
) -> Path:
    """Compile one file. Its functions' frames are left beside `output`, for the stack's bound."""
    _compile(board, cc, [*cflags, "-c", source, "-o", output])
    return output


def needs_link_time_code(output: Path) -> bool:
    """Whether -flto left a compiler's own form in this object, in place of machine code."""
    data = output.read_bytes()
    return not data.startswith(b"\x7fELF") or b".gnu.lto_" in data


def optimise_together(
    callers: Path, objects: Sequence[Path], board: Board, cc: str | None, cflags: Sequence[str]
) -> Path:
    """One object of machine code, in which the functions of `objects` may be inlined."""
    output = callers.with_suffix(".o")
    if is_clang(cc):  # its own linker is seldom installed, but it can merge bitcode itself
        merge = [w for path in objects for w in ("-Xclang", "-mlink-bitcode-file", "-Xclang", path)]
        _compile(board, cc, [*cflags, "-fno-lto", *merge, "-c", callers, "-o", output])
    else:
        inputs = [compile_object(callers, board, callers.with_suffix(".lto"), cc, cflags), *objects]
        # Optimised as a finished program is, but left relocatable for the usual link.
        whole = ["-flinker-output=exec", "-fwhole-program", "-flto-partition=one"]
        words: list[str | Path] = [*cflags, *whole, "-r", "-nostdlib", *inputs, "-o", output]
        _compile(board, cc, words, library=False)
    return output


def link(inputs: Iterable[str | Path], board: Board, output: Path, keep: Sequence[str]) -> Path:
    """Link what the symbols in `keep` need. The first of them is the entry point."""
    memory = {
        "FLASH_ORIGIN": board.flash_origin,
        "FLASH_BYTES": board.flash_bytes,
        "RAM_ORIGIN": board.ram_origin,
        "RAM_BYTES": board.ram_bytes,
    }
    options = [f"-Wl,--defsym={name}={value:#x}" for name, value in memory.items()]
    options += [f"-Wl,--require-defined={symbol}" for symbol in keep]
    options += ["-nostartfiles", f"-Wl,--gc-sections,--entry={keep[0]},-z,noexecstack"]
    script = TARGET_SOURCES / board.architecture.linker_script
    command = [*compiler_command(board.architecture, None), *board.flags, *options]
    run_tool([*command, "-T", script, *inputs, "-lm", "-o", output], error=CompileError)
    return output


def link_to_fit(
    inputs: Sequence[str | Path], board: Board, output: Path, keep: Sequence[str]
) -> Path:
    """As `link`, but too large a program raises TooLargeError with both sizes."""
    try:
        return link(inputs, board, output, keep)
    except CompileError:
        sizes = sizes_of(inputs, board, output, keep)
        require_room(board, "flash", sizes.flash_bytes, board.flash_bytes)
        require_room(board, "RAM", sizes.static_ram_bytes, board.ram_bytes)
        raise


def roomy(board: Board) -> Board:
    """With all the memory that a link could want. Nothing can run on it."""
    ram_origin = board.flash_origin + UNLIMITED_BYTES
    return replace(
        board, flash_bytes=UNLIMITED_BYTES, ram_origin=ram_origin, ram_bytes=UNLIMITED_BYTES
    )


def sizes_of(
    inputs: Iterable[str | Path], board: Board, output: Path, keep: Sequence[str]
) -> Sizes:
    """What `keep` takes with all that it pulls in, even if that is more than the board has."""
    return sizes_in(link(inputs, roomy(board), output, keep))


def require_room(board: Board, memory: str, needed: int, available: int) -> None:
    if needed > available:
        raise TooLargeError(
            f"this build needs {needed:,} bytes of {memory}, "
            f"and board {board.name} has {available:,}"
        )


def _compile(
    board: Board, cc: str | None, words: Sequence[str | Path], library: bool = True
) -> None:
    frames = "-fstack-usage" if is_clang(cc) else "-fcallgraph-info=su"
    command = compiler_command(board.architecture, cc)
    if not library:
        command = [word for word in command if word not in board.architecture.library_flags]
    run_tool([*command, frames, *board.flags, *DEFAULT_FLAGS, *words], error=CompileError)
