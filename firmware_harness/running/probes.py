"""Single calls on a board, each with all that it reads, so that they can run in any order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from glucofir.firmware_harness.running.firmware import Firmware
from glucofir.firmware_harness.running.monitor import Call, Job
from glucofir.firmware_harness.running.trace import Trace

STATE = "state"  # the buffer of this name has a place of its own


class Buffer(NamedTuple):
    """What an argument points to before the call."""

    name: str
    data: bytes


@dataclass(frozen=True)
class Probe:
    call: str
    arguments: tuple[Buffer | int, ...]

    @property
    def buffers(self) -> list[Buffer]:
        return [argument for argument in self.arguments if isinstance(argument, Buffer)]

    @property
    def scratch_bytes(self) -> int:
        return sum(_aligned(len(each.data)) for each in self.buffers if each.name != STATE)


@dataclass(frozen=True)
class Outcome:
    call: Call
    stack_bytes: int  # the high-water mark
    buffers: tuple[bytes, ...]  # after the call


def run_probes(firmware: Firmware, probes: Sequence[Probe]) -> list[Outcome]:
    outcomes = list(_run(firmware, probes, timed=True))
    for index, (probe, outcome) in enumerate(zip(probes, outcomes, strict=True)):
        if outcome.call.interrupted:  # the timer's interrupt marked the stack too
            (untimed,) = _run(firmware, [probe], timed=False)
            outcomes[index] = Outcome(outcome.call, untimed.stack_bytes, outcome.buffers)
    return outcomes


def trace_probes(firmware: Firmware, probes: Sequence[Probe], log_share: float = 1) -> list[Trace]:
    """As many as the log holds, the last of them perhaps in part."""
    job = Job(firmware.monitor, timed=False)
    with firmware.scratch(max(probe.scratch_bytes for probe in probes)) as scratch_at:
        for probe in probes:
            _call(job, firmware, probe, _place(job, firmware, probe, scratch_at))
    return firmware.monitor.trace(job, log_share)


def _run(firmware: Firmware, probes: Sequence[Probe], timed: bool) -> Iterator[Outcome]:
    if not probes:
        return
    job = Job(firmware.monitor, timed)
    with firmware.scratch(max(probe.scratch_bytes for probe in probes)) as scratch_at:
        for probe in probes:
            places = _place(job, firmware, probe, scratch_at)
            job.paint_stack()
            _call(job, firmware, probe, places)
            job.find_stack()
            for buffer in probe.buffers:
                job.read(places[buffer.name], len(buffer.data))
        answers = firmware.monitor.run(job)
        for probe in probes:
            call, stack_bytes = answers.call(), answers.stack_bytes()
            buffers = tuple(answers.read(len(buffer.data)) for buffer in probe.buffers)
            yield Outcome(call, stack_bytes, buffers)


def _place(job: Job, firmware: Firmware, probe: Probe, free: int) -> dict[str, int]:
    places = {STATE: firmware.state_at}
    for name, data in probe.buffers:
        if name != STATE:
            places[name], free = free, free + _aligned(len(data))
        job.write(places[name], data)
    return places


def _call(job: Job, firmware: Firmware, probe: Probe, places: dict[str, int]) -> None:
    words = (places[each.name] if isinstance(each, Buffer) else each for each in probe.arguments)
    job.call(firmware.symbol_of(probe.call), *words)


def _aligned(size: int) -> int:
    return -(-size // 8) * 8
