"""What a run of one call costs: each is counted, and a few are traced for their cycles."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from glucofir.firmware_harness.measuring.cycles import Tally, tally
from glucofir.firmware_harness.running.firmware import Firmware
from glucofir.firmware_harness.running.probes import Probe, trace_probes
from glucofir.firmware_harness.running.trace import Trace, TraceError

MOST_TRACED_STEPS = 8
TRACE_BUDGET_INSTRUCTIONS = 1_300_000  # the dearest and cheapest steps are traced regardless

Item = TypeVar("Item")


@dataclass(frozen=True)
class Spread:
    min: int
    mean: float
    max: int

    @staticmethod
    def of(values: Sequence[float]) -> "Spread":
        return Spread(round(min(values)), round(float(np.mean(values)), 1), round(max(values)))


@dataclass(frozen=True)
class CycleModel:
    """How the cycles were modelled, and details of the dearest step."""

    published_timings: bool  # if not, the cycles reported are the top of the range
    traced_steps: int
    traced_share: float  # of the dearest step's instructions; below 1 the rest is scaled from it
    low: int
    high: int
    waiting: int  # for flash
    arithmetic: int  # the cycles of the operations that were executed
    operations: dict[str, int]
    operation_cycles: dict[str, float]  # the mean for one


@dataclass(frozen=True)
class StepCycles:
    each: list[float]  # empty where there is no timing table
    model: CycleModel | None  # None on a real board too

    @property
    def cycles(self) -> Spread | None:
        return Spread.of(self.each) if self.each else None


class StepCounts:
    """Every step's count, and a few steps of every size to trace.

    Equal counts need not be equal paths, so several steps of one count are kept.
    """

    def __init__(self, most_traced: int | None = None) -> None:
        self.counts: list[int] = []  # instructions under QEMU, cycles on a real board
        self.stack_bytes = 0
        self._most = most_traced or MOST_TRACED_STEPS
        self._kept: dict[tuple[int, int], tuple[int, Probe]] = {}  # each with its index

    def add(self, probe: Probe, count: int, stack_bytes: int) -> None:
        index = len(self.counts)
        self.counts.append(count)
        self.stack_bytes = max(self.stack_bytes, stack_bytes)
        self._kept[count, index % self._most] = index, probe
        if len(self._kept) > 8 * self._most:
            keys = _spaced(sorted(self._kept), 4 * self._most)
            self._kept = {key: self._kept[key] for key in keys}

    @property
    def dearest(self) -> Probe:
        return self._kept[max(self._kept)][1]

    def cycles(self, firmware: Firmware) -> StepCycles:
        board = firmware.board
        if board.launch:
            return StepCycles([*self.counts], None)
        if board.timings is None:
            return StepCycles([], None)
        tallies = {index: tally(trace, board) for index, trace in self._traces(firmware).items()}
        return StepCycles(self._all_cycles(tallies), self._model(tallies, board.timings.published))

    def _traces(self, firmware: Firmware) -> dict[int, Trace]:
        """By the step's index, the dearest first."""
        affordable = TRACE_BUDGET_INSTRUCTIONS * self._most // MOST_TRACED_STEPS // max(self.counts)
        keys = _spaced(sorted(self._kept, reverse=True), min(self._most, max(2, affordable)))
        indices, probes = zip(*(self._kept[key] for key in keys), strict=True)
        traces: dict[int, Trace] = {}
        for index, trace in zip(indices, trace_probes(firmware, probes), strict=False):
            require_length(trace, self.counts[index])
            if trace.complete or not traces:
                traces[index] = trace
        if not traces:
            raise TraceError(f"board {firmware.board.name} left no trace of its step")
        return traces

    def _all_cycles(self, tallies: dict[int, Tally]) -> list[float]:
        """A step that was not traced gets the cycles per instruction of its traced neighbours."""
        own = {index: one.cost.stated / one.instructions for index, one in tallies.items()}
        by_count = defaultdict(list)
        for index, rate in own.items():
            by_count[self.counts[index]].append(rate)
        traced = sorted(by_count)
        rates = np.interp(self.counts, traced, [np.mean(by_count[count]) for count in traced])
        rates[list(own)] = list(own.values())
        return [float(cycles) for cycles in rates * self.counts]

    def _model(self, tallies: dict[int, Tally], published: bool) -> CycleModel:
        shares = {index: one.instructions / self.counts[index] for index, one in tallies.items()}
        index = max(tallies, key=lambda each: tallies[each].cost.stated / shares[each])
        dearest, share = tallies[index], shares[index]
        return CycleModel(
            published_timings=published,
            traced_steps=len(tallies),
            traced_share=round(share, 4),
            low=round(dearest.cost.low / share),
            high=round(max(one.cost.high / shares[each] for each, one in tallies.items())),
            waiting=round(dearest.waiting / share),
            arithmetic=round(dearest.floor / share),
            operations={name: round(count / share) for name, count in dearest.operations.items()},
            operation_cycles={
                name: round(cycles / max(dearest.operations[name], 1), 2)
                for name, cycles in dearest.operation_cycles.items()
            },
        )


def require_length(trace: Trace, count: int) -> None:
    if trace.instructions != count if trace.complete else not 0 < trace.instructions <= count:
        raise TraceError(
            f"a call took {count:,} instructions by the timer, "
            f"but {trace.instructions:,} by QEMU's log"
        )


def _spaced(ordered: list[Item], most: int) -> list[Item]:
    """Up to `most` entries, evenly spaced from the first to the last."""
    places = np.linspace(0, len(ordered) - 1, min(most, len(ordered)))
    return [ordered[round(place)] for place in places]
