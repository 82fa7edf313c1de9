"""A preset beside other ways to do its job, on the same boards, samples and compiler."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from glucofir.base.progress import progress
from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiler import split_words
from glucofir.firmware_harness.benchmark import cmsis
from glucofir.firmware_harness.benchmark.flags import candidates, worth_showing
from glucofir.firmware_harness.benchmark.twins import Estimate, Twin, in_floats, twin
from glucofir.firmware_harness.boards import BOARDS, Board
from glucofir.firmware_harness.measuring.step_cost import CycleModel, StepCounts
from glucofir.firmware_harness.running.firmware import built
from glucofir.firmware_harness.running.image import TooLargeError
from glucofir.firmware_harness.running.steps import Samples, first_count, initial_state, run_steps
from glucofir.pyref.interface import Profile
from glucofir.pyref.kernels import Array

RUN_INSTRUCTIONS = 200_000_000  # a heavy method gets only the first few samples
TRACED_STEPS = 4
LIGHT_INSTRUCTIONS = 100_000  # of a heavier step, only the dearest is traced
SMALLEST_ESTIMATE = 1e-3  # differences are relative to no less


@dataclass(frozen=True)
class Cost:
    """Of the dearest step."""

    samples: int
    instructions: int
    cycles: int | None  # None where there is no timing table
    cycle_model: CycleModel | None
    ram_bytes: int  # state, statics and the step's stack
    flash_bytes: int  # of init and step, with all that they pull in
    whole_flash_bytes: int  # of every call
    difference: float  # of the last estimate from the expected one, relative
    agrees: bool

    @property
    def work(self) -> int:
        return self.cycles or self.instructions


@dataclass(frozen=True)
class Row:
    board: str
    method: str
    flags: str
    cost: Cost | None
    refusal: str | None  # why there is no cost
    floor: int | None  # cycles for the preset's least arithmetic on this board


class Benchmark:
    """One build and one run of samples. `cmsis_root` is the unpacked library, if it is needed."""

    def __init__(
        self, build: Build, profile: Profile, samples: Samples, cmsis_root: Path | None = None
    ) -> None:
        self._build, self._profile, self._samples, self._root = build, profile, samples, cmsis_root
        self._expected: dict[tuple[object, int], Estimate] = {}

    def rows(
        self, boards: Sequence[Board], methods: Sequence[str], flags: Sequence[str] = ()
    ) -> Iterator[Row]:
        """Each method at the flags that are worth showing, or at `flags`; the best first."""
        twins = {method: twin(self._build, method) for method in methods}
        has_floor = "glucofir" in methods and in_floats(self._build.plan)
        needed = self.needed_operations() if has_floor else {}
        for board in boards:
            for method, each in twins.items():
                tried = flags or candidates(board, method, in_floats(self._build.plan))
                rows = [
                    self._row(board, method, each, choice, needed)
                    for choice in progress(tried, f"{method} on {board.name}")
                ]
                # Flags under which a method goes astray cannot be its best.
                rows.sort(key=lambda r: (not r.cost.agrees, r.cost.work) if r.cost else (2, 0))
                ranked = [row.flags for row in rows]
                shown = ranked if flags else worth_showing(ranked, method)
                yield from (row for row in rows if row.flags in shown)

    def needed_operations(self) -> dict[str, int]:
        """The multiplies, adds and divides of a step, counted where each is one instruction."""
        floor = twin(self._build, "floor")
        model = self.cost(floor, BOARDS["m4f"], "-O2 -ffp-contract=off").cycle_model
        assert model is not None
        return model.operations

    def cost(self, method: Twin, board: Board, flags: str) -> Cost:
        api, sources, words = self._build.plan.api, method.sources, split_words(flags, "--cflags")
        if self._root is not None and cmsis.functions_in(sources):
            sources = cmsis.with_library(sources, self._root)
            words += tuple(cmsis.flags_for(self._root, board))
        with built(sources, board, cflags=words) as firmware:
            state = initial_state(firmware, api.encode_profile(self._profile).tobytes())
            samples = api.encode_samples(self._samples)
            each = first_count(firmware, state, samples)
            count = max(1, min(len(samples), RUN_INSTRUCTIONS // each))
            steps = StepCounts(TRACED_STEPS if each < LIGHT_INSTRUCTIONS else 1)
            for step in run_steps(firmware, state, samples[:count]):
                steps.add(step.probe, step.call.count, step.stack_bytes)
            traced, stepping = steps.cycles(firmware), firmware.sizes_of(["init", "step"])
            stack_bytes = firmware.stack.bytes_by_call["step"] or steps.stack_bytes
            estimate = method.estimate(firmware, self._profile, step.after)
            difference = self._difference(method, count, estimate)
            return Cost(
                samples=count,
                instructions=max(steps.counts),
                cycles=traced.cycles.max if traced.cycles else None,
                cycle_model=traced.model,
                ram_bytes=firmware.state_bytes + stepping.static_ram_bytes + stack_bytes,
                flash_bytes=stepping.flash_bytes,
                whole_flash_bytes=firmware.sizes_of(list(firmware.symbols)).flash_bytes,
                difference=difference,
                agrees=difference <= method.tolerance,
            )

    def _row(
        self, board: Board, method: str, each: Twin, flags: str, needed: dict[str, int]
    ) -> Row:
        flags = shlex.join(split_words(flags, "--cflags"))
        try:
            cost = self.cost(each, board, flags)
        except TooLargeError as error:
            return Row(board.name, method, flags, None, str(error), None)
        floor = None
        if method == "glucofir" and needed and cost.cycle_model:
            prices = cost.cycle_model.operation_cycles
            floor = round(sum(count * prices[name] for name, count in needed.items()))
        return Row(board.name, method, flags, cost, None, floor)

    def _difference(self, method: Twin, count: int, estimate: Estimate) -> float:
        if (key := (method.expected, count)) not in self._expected:
            self._expected[key] = method.expected(self._profile, self._samples[:count])
        parts = zip(estimate, self._expected[key], strict=True)
        return float(np.max([_relative(*pair) for pair in parts]))


def _relative(actual: Array, expected: Array) -> float:
    size = max(float(np.linalg.norm(expected)), SMALLEST_ESTIMATE)
    return float(np.linalg.norm(actual - expected)) / size
