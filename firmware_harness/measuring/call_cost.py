"""Cycles of the calls other than the step."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from glucofir.firmware_harness.measuring.cycles import tally
from glucofir.firmware_harness.measuring.step_cost import require_length
from glucofir.firmware_harness.running.firmware import Firmware
from glucofir.firmware_harness.running.probes import Probe, trace_probes
from glucofir.firmware_harness.running.trace import TraceError

BATCH_INSTRUCTIONS = 100_000
LOG_SHARE = 0.06
SOFT_FLOAT_LOG_SHARE = 0.03  # its routines take much the same cycles an instruction throughout


class Counted(NamedTuple):
    probe: Probe
    instructions: int  # cycles, on a real board
    stack_bytes: int


class Modelled(NamedTuple):
    cycles: int
    traced_share: float  # below 1, the rest of the call is scaled from its first part


def model_calls(firmware: Firmware, calls: Mapping[str, Counted]) -> dict[str, Modelled]:
    """For an emulated board that has timings."""
    log_share = SOFT_FLOAT_LOG_SHARE if firmware.helpers.soft_float else LOG_SHARE
    waiting, modelled = sorted(calls, key=lambda name: calls[name].instructions), {}
    while waiting:
        batch = list(_batch(waiting, calls))
        traces = trace_probes(firmware, [calls[name].probe for name in batch], log_share)
        if not traces:
            raise TraceError(f"board {firmware.board.name} left no trace of {batch[0]}")
        for name, trace in zip(batch, traces, strict=False):
            if trace.complete or name == batch[0]:
                require_length(trace, calls[name].instructions)
                share = trace.instructions / calls[name].instructions
                cycles = tally(trace, firmware.board).cost.stated / share
                modelled[name] = Modelled(round(cycles), round(share, 4))
                waiting.remove(name)
    return modelled


def _batch(names: list[str], calls: Mapping[str, Counted]) -> Iterator[str]:
    """Short calls share one run of the emulator."""
    total = 0
    for name in names:
        total += calls[name].instructions
        if total <= BATCH_INSTRUCTIONS or name == names[0]:
            yield name
