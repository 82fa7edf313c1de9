"""The cost of a trace by function, with inlined functions found from the debug information."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from glucofir.firmware_harness.instruction import (
    BRANCHES,
    FLOAT_RESULTS,
    LOADS,
    STORES,
    Code,
    Instruction,
)
from glucofir.firmware_harness.measuring.cycles import passages
from glucofir.firmware_harness.running.firmware import Firmware
from glucofir.firmware_harness.running.helpers import soft_operation
from glucofir.firmware_harness.running.monitor import Monitor
from glucofir.firmware_harness.running.probes import Probe, trace_probes
from glucofir.firmware_harness.running.toolchain import run_tool
from glucofir.firmware_harness.running.trace import Trace, TraceError

USES = ("arithmetic", "loads", "stores", "branches", "other")

CallSites = tuple[Instruction, ...]


@dataclass(frozen=True)
class Stage:
    """A function with all that it calls. `path` leads to it from the call; () is all of it."""

    path: tuple[str, ...]
    instructions: int
    cycles: int | None  # without wait states; None where there is no timing table
    cycles_by_use: dict[str, int] | None


def profile_call(firmware: Firmware, probe: Probe, depth: int) -> list[Stage]:
    if not (traces := trace_probes(firmware, [probe])):
        raise TraceError(f"board {firmware.board.name} left no trace of {probe.call}")
    # Under -flto, the caller is a level of its own.
    return split_by_stage(traces[0], firmware.monitor, depth + firmware.link_time)


def split_by_stage(trace: Trace, monitor: Monitor, depth: int) -> list[Stage]:
    """The call tree down to `depth`, each function before those it calls, the dearest first."""
    core = monitor.board.timings
    stacks, labels = _call_stacks(trace, monitor.code)
    inlined = _inlined_functions(monitor, {one.address for block in trace.blocks for one in block})
    callers = [tuple(name for site in stack for name in inlined[site.address]) for stack in stacks]
    instructions: Counter[tuple[str, ...]] = Counter()
    uses: dict[tuple[str, ...], dict[str, float]] = defaultdict(lambda: dict.fromkeys(USES, 0.0))
    for at, times, label in passages(trace, labels):
        own = (at.this.function,) if at.this.function[:2] == "__" else inlined[at.this.address]
        path = (*callers[label], *own)[1 : depth + 1]
        cycles, use = times * (core.cost(at).stated if core else 1), _use(at.this)
        for length in range(len(path) + 1):
            instructions[path[:length]] += times
            uses[path[:length]][use] += cycles
    totals = {path: sum(by_use.values()) for path, by_use in uses.items()}
    order = sorted(uses, key=lambda p: [(-totals[p[:n]], p[:n]) for n in range(len(p) + 1)])
    if core is None:
        return [Stage(path, instructions[path], None, None) for path in order]
    return [
        Stage(p, instructions[p], round(totals[p]), {use: round(uses[p][use]) for use in USES})
        for p in order
    ]


def _use(instruction: Instruction) -> str:
    if instruction.kind in FLOAT_RESULTS or soft_operation(instruction.function):
        return "arithmetic"
    for name, kinds in (("loads", LOADS), ("stores", STORES), ("branches", BRANCHES)):
        if instruction.kind in kinds:
            return name
    return "other"


def _call_stacks(trace: Trace, code: Code) -> tuple[list[CallSites], NDArray[np.int64]]:
    """The distinct call stacks, and the number of the one under which each block ran."""
    lasts = [block[-1] for block in trace.blocks]
    calls = [
        last.target in code and code[last.target].function != last.function
        if last.target is not None
        else last.is_call
        for last in lasts
    ]
    functions = [block[0].function for block in trace.blocks]
    stacks: list[CallSites] = [()]
    parents, children = [0], dict[tuple[int, int], int]()
    labels, label, previous = [0], 0, None
    for index in trace.path[1:].tolist():
        if previous is not None and functions[index] != lasts[previous].function:
            caller = label
            while caller and stacks[caller][-1].function != functions[index]:
                caller = parents[caller]
            if caller:  # a return, perhaps past tail calls
                label = parents[caller]
            elif calls[previous]:
                if (label, previous) not in children:
                    children[label, previous] = len(stacks)
                    stacks.append((*stacks[label], lasts[previous]))
                    parents.append(label)
                label = children[label, previous]
        labels.append(label)
        previous = index
    return stacks, np.array(labels, dtype=np.int64)


def _inlined_functions(monitor: Monitor, addresses: Iterable[int]) -> dict[int, tuple[str, ...]]:
    """For each address, the function that holds it and then each one inlined there."""
    question = "".join(f"{address:#x}\n" for address in addresses)
    finder = monitor.board.architecture.tool("addr2line")
    answer = run_tool([finder, "-afi", "-e", monitor.elf], question)
    chains = {}
    for entry in ("\n" + answer).split("\n0x")[1:]:
        address, *lines = entry.splitlines()
        names = (name.partition(".")[0] for name in reversed(lines[::2]))
        chains[int(address, 16)] = tuple(dict.fromkeys(names))  # a split function shows twice
    return chains
