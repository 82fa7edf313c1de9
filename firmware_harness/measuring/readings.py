"""What a device pays for each reading: its step and its forecast, made the cheapest way."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from glucofir.firmware_harness.measuring.comparison import Comparison
from glucofir.firmware_harness.measuring.expectations import Expected
from glucofir.firmware_harness.measuring.step_cost import Spread, StepCounts, StepCycles
from glucofir.firmware_harness.running.steps import BATCH_BYTES

TRACED_USES = 4  # of each call


@dataclass(frozen=True)
class Reading:
    """Means and maxima. What cannot be known on this board is None."""

    calls: list[str]  # that one reading makes
    cycles: float | None
    max_cycles: int | None
    instructions: float | None
    max_instructions: int | None


class Readings:
    """Compares and counts the calls of many readings, in few runs of the board."""

    def __init__(self, comparison: Comparison, most_traced: int | None = None) -> None:
        self.by_call: dict[str, StepCounts] = defaultdict(
            lambda: StepCounts(most_traced or TRACED_USES)
        )
        self._comparison = comparison
        self._owners: dict[str, list[int]] = defaultdict(list)  # the reading of each use
        self._waiting: list[Expected] = []
        self._count = self._waiting_bytes = 0

    def add(self, calls: Sequence[Expected]) -> None:
        """Leaves out a reading whose buffers do not fit in RAM."""
        if not all(map(self._comparison.can_run, calls)):
            return
        for call in calls:
            self._owners[call.label].append(self._count)
            self._waiting_bytes += sum(map(len, call.buffers))
        self._waiting += calls
        self._count += 1
        if self._waiting_bytes > BATCH_BYTES:
            self.finish()

    def finish(self) -> None:
        for expected, outcome in self._comparison.calls(self._waiting):
            self.by_call[expected.label].add(
                expected.probe, outcome.call.count, outcome.stack_bytes
            )
        self._waiting, self._waiting_bytes = [], 0

    def cost(self, cycles: dict[str, StepCycles]) -> Reading:
        """`cycles` has those of `by_call` that could be had."""
        counts = {name: each.counts for name, each in self.by_call.items()}
        emulated = not self._comparison.firmware.board.launch
        return Reading(
            [each.dearest.call for each in self.by_call.values()],
            *self._mean_and_most({name: each.each for name, each in cycles.items()}),
            *self._mean_and_most(counts if emulated else {}),
        )

    def _mean_and_most(
        self, figures: Mapping[str, Sequence[float]]
    ) -> tuple[float | None, int | None]:
        if not self._count or not all(figures.get(name) for name in self._owners):
            return None, None
        totals = np.zeros(self._count)
        for name, owners in self._owners.items():
            np.add.at(totals, owners, figures[name])
        spread = Spread.of(totals.tolist())
        return spread.mean, spread.max
