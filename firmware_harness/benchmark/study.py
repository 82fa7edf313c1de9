"""Entries side by side, on the same boards and compiler."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from glucofir.base.progress import progress
from glucofir.codegen.compiling.compiler import split_words
from glucofir.firmware_harness.benchmark.entry import Entry
from glucofir.firmware_harness.benchmark.flags import USUAL, candidates
from glucofir.firmware_harness.benchmark.libraries import Library, with_library
from glucofir.firmware_harness.boards import Board
from glucofir.firmware_harness.measuring.step_cost import CycleModel, StepCounts
from glucofir.firmware_harness.running.firmware import built
from glucofir.firmware_harness.running.image import TooLargeError
from glucofir.firmware_harness.running.probes import run_probes

TRACED_CALLS = 3
LIGHT_INSTRUCTIONS = 100_000  # of a heavier call, only the dearest is traced

Roots = Mapping[Library, Path]  # where each is unpacked


@dataclass(frozen=True)
class Cost:
    """Of one call."""

    samples: int
    instructions: int  # the mean
    cycles: int | None  # the mean; None where there is no timing table
    max_cycles: int | None
    cycle_model: CycleModel | None
    ram_bytes: int  # state, statics and stack
    flash_bytes: int  # with all that the calls pull in
    difference: float  # of the results from the expected ones, relative
    agrees: bool

    @property
    def work(self) -> int:
        return self.cycles or self.instructions


@dataclass(frozen=True)
class Row:
    board: str
    job: str
    method: str
    title: str
    flags: str
    cost: Cost | None
    refusal: str | None  # why there is no cost


def rows_of(entry: Entry, board: Board, roots: Roots, flags: Sequence[str] = ()) -> Iterator[Row]:
    """At each of `flags`. Without any, at its best, and glucofir at the usual ones too."""
    tried = progress(flags or candidates(board, entry), f"{entry.method} on {board.name}")
    rows = [_row(entry, board, roots, choice) for choice in tried]
    # Flags under which an entry goes astray cannot be its best.
    rows.sort(key=lambda row: (not row.cost.agrees, row.cost.work) if row.cost else (2, 0))
    for row in rows:
        if flags or row is rows[0] or (entry.library is None and row.flags == USUAL):
            yield row


def cost_of(entry: Entry, board: Board, roots: Roots, flags: str) -> Cost:
    sources, words = entry.sources, list(split_words(flags, "--cflags"))
    if entry.library:
        sources, more = with_library(sources, entry.library, roots[entry.library], board)
        words += more
    with built(sources, board, cflags=words) as firmware:
        probes, difference = entry.work(firmware)
        outcomes = run_probes(firmware, probes)
        calls = StepCounts(TRACED_CALLS if outcomes[-1].call.count < LIGHT_INSTRUCTIONS else 1)
        for probe, outcome in zip(probes, outcomes, strict=True):
            calls.add(probe, outcome.call.count, outcome.stack_bytes)
        traced, sizes = calls.cycles(firmware), firmware.sizes_of(entry.linked)
        stack_bytes = firmware.stack.bytes_by_call[probes[0].call] or calls.stack_bytes
        return Cost(
            samples=len(probes),
            instructions=round(float(np.mean(calls.counts))),
            cycles=round(traced.cycles.mean) if traced.cycles else None,
            max_cycles=traced.cycles.max if traced.cycles else None,
            cycle_model=traced.model,
            ram_bytes=firmware.state_bytes + sizes.static_ram_bytes + stack_bytes,
            flash_bytes=sizes.flash_bytes,
            difference=difference,
            agrees=difference <= entry.tolerance,
        )


def _row(entry: Entry, board: Board, roots: Roots, flags: str) -> Row:
    flags = shlex.join(split_words(flags, "--cflags"))
    names = (board.name, entry.job, entry.method, entry.title, flags)
    try:
        return Row(*names, cost_of(entry, board, roots, flags), None)
    except TooLargeError as error:
        return Row(*names, None, str(error))
