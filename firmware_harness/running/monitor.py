"""The host's half of target/monitor.c: lists of commands, and the board that carries them out."""

import io
import struct
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from pathlib import Path

from glucofir.base.errors import CheckError, ToolError
from glucofir.firmware_harness.architecture import Architecture
from glucofir.firmware_harness.boards import Board
from glucofir.firmware_harness.instruction import Code
from glucofir.firmware_harness.running import emulator, image
from glucofir.firmware_harness.running.disassembly import disassemble
from glucofir.firmware_harness.running.elf import symbols_in
from glucofir.firmware_harness.running.toolchain import CompileError, run_tool
from glucofir.firmware_harness.running.trace import Trace, log_options, read_traces

COMMAND = struct.Struct("<7I")
ANSWER = struct.Struct("<IIQ")
MONITOR_STACK_BYTES = 272  # the lowest word of it holds a call's fifth argument
PAINTED_LIMIT_BYTES = 256 * 1024
LOG_LIMIT_BYTES = 100_000_000
SOFT_FLOAT_LOG_SHARE = 0.3  # nearly all of such a log is the same few routines
TIMER_HANDLER_INSTRUCTIONS = 5
# Each job first times count-downs of known length: to warm any cache, then twice short and long.
CALIBRATION_TURNS = (1, 1, 1001, 1, 1001)
SHORTEST_COUNT_DOWN = 3  # instructions
CYCLES_A_TURN = (0.9, 40)  # from a core that folds the branch, to one with slow flash and no cache


class Command(IntEnum):
    END = 0
    WRITE = 1
    READ = 2
    CALL = 3
    TIMED_CALL = 4
    PAINT_STACK = 5
    FIND_STACK = 6


@dataclass(frozen=True)
class Call:
    """`count` runs from the function's first instruction to its return, inclusive.

    It is in instructions under QEMU, in cycles on a real board, and 0 if the call was not timed.
    """

    result: int
    count: int
    interrupted: bool  # by the timer, so the stack also held an exception frame


@cache
def _monitor_object(architecture: Architecture, flags: tuple[str, ...]) -> bytes:
    sources = [image.TARGET_SOURCES / name for name in ("startup.c", "monitor.c")]
    with tempfile.TemporaryDirectory(prefix="glucofir-") as folder:
        output = Path(folder, "monitor.o")
        options = ["-O2", "-g", "-ffreestanding", "-nostdlib", "-r"]
        run_tool([architecture.gcc, *flags, *options, *sources, "-o", output], error=CompileError)
        return output.read_bytes()


class Monitor:
    """A board whose image holds the monitor and the functions `keep` of `objects`."""

    def __init__(
        self,
        board: Board,
        objects: Sequence[Path],
        keep: Sequence[str],
        folder: Path,
        patience_s: float = 30,
    ) -> None:
        self.board, self.folder, self.patience_s = board, folder, patience_s
        self.elf = folder / "firmware.elf"
        own = folder / "monitor.o"
        mode = ("-DHARNESS_FLUSH_TO_ZERO",) if board.flush_to_zero else ()
        own.write_bytes(_monitor_object(board.architecture, (*board.flags, *mode)))
        keep = ["harness_reset", "harness_count_down", *keep]
        image.link_to_fit([own, *objects], board, self.elf, keep)
        self.symbols = {name: each.address for name, each in symbols_in(self.elf).items()}
        self.free = self.symbols["harness_bss_end"]
        self.most_painted = PAINTED_LIMIT_BYTES
        self.stack_top = board.ram_origin + board.ram_bytes - MONITOR_STACK_BYTES

    @cached_property
    def code(self) -> Code:
        return disassemble(self.board.architecture, self.elf)

    def allocate(self, size: int) -> int:
        address = self.free
        self.free += -(-size // 16) * 16
        return address

    def require_stack(self, stack_bytes: int) -> None:
        """Refuse unless RAM holds what was allocated, and this much stack."""
        needed = self.free - self.board.ram_origin + stack_bytes + MONITOR_STACK_BYTES
        image.require_room(self.board, "RAM", needed, self.board.ram_bytes)

    @property
    def painted_bytes(self) -> int:
        return min(self.stack_top - self.free, self.most_painted)

    def run(self, job: "Job") -> "Answers":
        answers = self._start(job)
        ended = emulator.run_image(
            self.board,
            self.elf,
            self.folder,
            self.patience_s,
            emulator.counting(self.board),
            headway=lambda: emulator.size_of(answers),
        )
        if ended.status != 0 or emulator.size_of(answers) != job.answer_bytes:
            # A build that goes wrong faults or hangs. Only the runner or its files end a job early.
            raise ToolError(
                f"board {self.board.name} stopped before the end of its work, "
                f"with status {ended.status}. {ended.output[-500:]}".strip()
            )
        return Answers(self, answers.read_bytes(), job.timed)

    def trace(self, job: "Job", log_share: float = 1) -> list[Trace]:
        """The path of each call in an untimed `job`. A log that grows too long is cut short."""
        board, log = self.board, self.folder / "log"
        self._start(job)
        log.unlink(missing_ok=True)
        most = 1 if board.has_fpu else SOFT_FLOAT_LOG_SHARE
        limit = round(LOG_LIMIT_BYTES * min(log_share, most))
        emulator.run_image(
            board,
            self.elf,
            self.folder,
            self.patience_s,
            log_options(board.architecture.qemu, log.name, registers=board.flash is not None),
            headway=lambda: emulator.size_of(log),
            enough=lambda: emulator.size_of(log) > limit + (1 << 16),
        )
        traces = read_traces(log, limit, self.code, self.symbols["harness_call"])
        log.unlink()
        return traces

    def _start(self, job: "Job") -> Path:
        (self.folder / "job").write_bytes(job.commands + COMMAND.pack(Command.END, *[0] * 6))
        answers = self.folder / "answers"
        answers.unlink(missing_ok=True)
        return answers


class Job:
    """Commands for one run from reset. Read their answers in the same order."""

    def __init__(self, monitor: Monitor, timed: bool = True) -> None:
        self.monitor, self.timed = monitor, timed
        self.commands = bytearray()
        self.answer_bytes = 0
        for turns in CALIBRATION_TURNS if timed else ():
            self.call("harness_count_down", turns)

    def write(self, address: int, data: bytes) -> None:
        self._add(Command.WRITE, [address, len(data)])
        self.commands += data

    def read(self, address: int, size: int) -> None:
        self._add(Command.READ, [address, size], size)

    def call(self, function: str, *arguments: int) -> None:
        """Call with up to five integers or pointers."""
        if arguments[4:]:
            self.write(self.monitor.stack_top, struct.pack("<I", *arguments[4:]))
        registers = [*arguments, 0, 0, 0, 0][:4]
        address = self.monitor.symbols[function] | self.monitor.board.architecture.code_bit
        command = Command.TIMED_CALL if self.timed else Command.CALL
        self._add(command, [*registers, address, self.monitor.stack_top], ANSWER.size)

    def paint_stack(self) -> None:
        size = self.monitor.painted_bytes
        self._add(Command.PAINT_STACK, [self.monitor.stack_top - size, size])

    def find_stack(self) -> None:
        size = self.monitor.painted_bytes
        self._add(Command.FIND_STACK, [self.monitor.stack_top - size, size], ANSWER.size)

    def _add(self, command: Command, words: list[int], answer_bytes: int = 0) -> None:
        self.commands += COMMAND.pack(command, *words, *[0] * (6 - len(words)))
        self.answer_bytes += answer_bytes


class Answers:
    def __init__(self, monitor: Monitor, data: bytes, timed: bool = True) -> None:
        self._monitor, self._timed = monitor, timed
        self._stream = io.BytesIO(data)
        self._overhead = self._calibrate() if timed else 0

    def read(self, size: int) -> bytes:
        return self._stream.read(size)

    def call(self) -> Call:
        result, count, interrupted = self._next()
        if self._timed and count <= self._overhead:
            raise self._unsteady(f"a call took {count - self._overhead:,} ticks")
        return Call(result, count - self._overhead, interrupted)

    def stack_bytes(self) -> int:
        used = self._next()[0]
        if used >= self._monitor.painted_bytes:
            raise CheckError(f"board {self._monitor.board.name} overflowed {used:,} bytes of stack")
        return used

    def _next(self) -> tuple[int, int, bool]:
        result, interrupts, count = ANSWER.unpack(self.read(ANSWER.size))
        board = self._monitor.board
        if not board.launch:
            ticks_an_instruction = board.timer_hz * 2**board.architecture.icount_shift / 1e9
            count = round(count / ticks_an_instruction) - interrupts * TIMER_HANDLER_INSTRUCTIONS
        return result, count, interrupts > 0

    def _calibrate(self) -> int:
        """What the timing itself adds to a count."""
        counts = [self._next()[1] for _ in CALIBRATION_TURNS]
        short, long = min(counts[1::2]), min(counts[2::2])
        turns = max(CALIBRATION_TURNS) - 1
        least, most = CYCLES_A_TURN if self._monitor.board.launch else (2, 2)
        if not least <= (long - short) / turns <= most:
            raise self._unsteady(f"{turns:,} turns of a loop took {long - short:,} ticks")
        return short - SHORTEST_COUNT_DOWN

    def _unsteady(self, sign: str) -> ToolError:
        board = self._monitor.board
        what = "its core's cycles" if board.launch else "instructions"
        return ToolError(f"the timer of board {board.name} does not count {what}: {sign}")
