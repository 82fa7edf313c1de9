"""Machine instructions of any architecture, and what a core's timing rules say of them."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    """Instructions that share a timing rule."""

    TABLE_BRANCH = auto()
    LOOP_END = auto()
    BRANCH = auto()
    IF_THEN = auto()
    LOAD_MANY = auto()
    STORE_MANY = auto()
    LOAD = auto()
    STORE = auto()
    DIVIDE = auto()
    LONG_MULTIPLY = auto()
    MULTIPLY_ADD = auto()
    MULTIPLY = auto()
    FLOAT_FUSED = auto()
    FLOAT_MULTIPLY = auto()
    FLOAT_ADD = auto()
    FLOAT_DIVIDE = auto()
    FLOAT_CONVERT = auto()
    FLOAT_OTHER = auto()
    INTEGER = auto()


LOADS = (Kind.LOAD, Kind.LOAD_MANY)
STORES = (Kind.STORE, Kind.STORE_MANY)
BRANCHES = (Kind.BRANCH, Kind.TABLE_BRANCH, Kind.LOOP_END)
FLOAT_RESULTS = (
    Kind.FLOAT_ADD,
    Kind.FLOAT_MULTIPLY,
    Kind.FLOAT_FUSED,
    Kind.FLOAT_DIVIDE,
    Kind.FLOAT_CONVERT,
)


class Listed(NamedTuple):
    """One line of objdump's listing."""

    address: int
    size: int
    mnemonic: str  # with its suffixes, as in vmul.f32
    operands: str
    function: str


@dataclass(frozen=True, eq=False)
class Instruction:
    address: int
    size: int
    mnemonic: str
    operands: str
    function: str
    kind: Kind
    target: int | None  # of a branch to a fixed address
    is_call: bool
    falls_through: bool  # whether the next in memory can run next
    pushed_bytes: int  # by which it lowers the stack pointer
    is_float: bool  # whether the FPU or the vector unit runs it
    is_vector: bool = False
    # Only timing rules need these. Floating-point registers go by their single-precision names.
    reads: frozenset[str] = frozenset()
    writes: frozenset[str] = frozenset()
    address_reads: frozenset[str] = frozenset()
    words: int = 0  # moved by a load or store

    @property
    def end(self) -> int:
        return self.address + self.size


Code = dict[int, Instruction]


class Cost(NamedTuple):
    """Cycles. `stated` is the figure reported; without published timings, it is `high`."""

    low: float
    stated: float
    high: float

    def plus(self, other: "Cost") -> "Cost":
        return Cost(self.low + other.low, self.stated + other.stated, self.high + other.high)


class Window(NamedTuple):
    """An instruction among its neighbours in the executed stream."""

    earlier: Instruction
    previous: Instruction
    this: Instruction
    following: Instruction

    @property
    def jumps(self) -> bool:
        return self.following.address != self.this.end

    @property
    def uses_previous(self) -> bool:
        return bool(self.previous.writes & self.this.reads)

    @property
    def waits_for_float(self) -> bool:
        return self.previous.kind in FLOAT_RESULTS and self.uses_previous


class Timings(NamedTuple):
    """One core's rules."""

    cost: Callable[[Window], Cost]
    published: bool  # whether they rest on the maker's own cycle table
    cycles_per_operation: float  # of a float32 add or multiply in hardware, at best
    divide_cycles: int
