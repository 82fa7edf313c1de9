"""Cycles of a trace, and the share of them that is arithmetic."""

import functools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from glucofir.firmware_harness.boards import Board
from glucofir.firmware_harness.instruction import Cost, Kind, Timings, Window
from glucofir.firmware_harness.measuring.wait_states import wait_cycles
from glucofir.firmware_harness.running.helpers import soft_operation
from glucofir.firmware_harness.running.trace import Trace

_HARD_OPERATIONS = {
    Kind.FLOAT_ADD: ("adds",),
    Kind.FLOAT_MULTIPLY: ("multiplies",),
    Kind.FLOAT_FUSED: ("multiplies", "adds"),
    Kind.FLOAT_DIVIDE: ("divides",),
}


class Passage(NamedTuple):
    """An instruction that ran `times` between the same neighbours, under one label."""

    at: Window
    times: int
    label: int


@dataclass(frozen=True)
class Tally:
    instructions: int
    cost: Cost
    waiting: float  # of that cost, for flash
    operations: dict[str, int]  # floating-point multiplies, adds and divides
    operation_cycles: dict[str, float]  # spent on each of them alone

    @property
    def floor(self) -> float:
        return sum(self.operation_cycles.values())


def passages(trace: Trace, labels: NDArray[np.int64] | None = None) -> Iterator[Passage]:
    """Each distinct passage once. `labels` has a number for each entry of the trace's path."""
    path, size = trace.path, len(trace.blocks)
    keys = np.zeros(len(path) - 2, np.int64) if labels is None else labels[1:-1]
    for column in (path[:-2], path[1:-1], path[2:]):
        keys = keys * size + column
    distinct, counts = np.unique(keys, return_counts=True)
    for key, times in zip(distinct.tolist(), counts.tolist(), strict=True):
        key, after = divmod(key, size)
        key, index = divmod(key, size)
        label, before = divmod(key, size)
        stream = (*(2 * trace.blocks[before])[-2:], *trace.blocks[index], trace.blocks[after][0])
        for start in range(len(stream) - 3):
            yield Passage(Window(*stream[start : start + 4]), times, label)


def tally(trace: Trace, board: Board) -> Tally:
    """For a board that has timings."""
    core = board.timings
    assert core is not None
    low = stated = high = waiting = wait_cycles(trace, board, core)
    operations = Counter({"multiplies": 0, "adds": 0, "divides": 0})
    spent = dict.fromkeys(operations, 0.0)
    for at, times, _ in passages(trace):
        cost, arithmetic = _priced(core, at)
        low += times * cost.low
        stated += times * cost.stated
        high += times * cost.high
        for name, count, cycles in arithmetic:
            operations[name] += times * count
            spent[name] += times * cycles
    return Tally(trace.instructions, Cost(low, stated, high), waiting, dict(operations), spent)


@functools.lru_cache(maxsize=1 << 16)
def _priced(core: Timings, at: Window) -> tuple[Cost, list[tuple[str, int, float]]]:
    """With each floating-point operation: how many start here, and the cycles spent on them."""
    cost, this = core.cost(at), at.this
    if name := soft_operation(this.function):
        return cost, [(name, 0, cost.stated)]
    if (name := soft_operation(at.following.function)) and this.target is not None:
        return cost, [(name, 1, 0)]
    names = _HARD_OPERATIONS.get(this.kind, ()) if ".f" in this.mnemonic else ()
    lanes = 4 if this.is_vector else 1
    prices = {"divides": core.divide_cycles}
    return cost, [(n, lanes, lanes * prices.get(n, core.cycles_per_operation)) for n in names]
