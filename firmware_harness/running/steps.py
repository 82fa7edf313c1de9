"""Many steps in a row, in few runs of the board."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from glucofir.firmware_harness.running.firmware import Firmware
from glucofir.firmware_harness.running.monitor import Call, Job
from glucofir.firmware_harness.running.probes import STATE, Buffer, Probe

Samples = NDArray[Any]
BATCH_BYTES = 8_000_000  # of states, from one run of the board
BATCH_INSTRUCTIONS = 500_000_000


@dataclass(frozen=True)
class Step:
    call: Call
    sample: bytes
    before: bytes
    after: bytes
    stack_bytes: int  # the high-water mark of its batch

    @property
    def status(self) -> int:
        return self.call.result

    @property
    def probe(self) -> Probe:
        return _probe(self.before, self.sample)


def first_count(firmware: Firmware, state: bytes, samples: Samples) -> int:
    """What the first step costs, to judge how many are affordable."""
    return _batch(firmware, state, samples[:1])[0].call.count


def run_steps(firmware: Firmware, state: bytes, samples: Samples) -> Iterator[Step]:
    """`samples` are the C's own structs. The batches start small and grow."""
    start, size, untimed_stack = 0, 2, 0
    while start < len(samples):
        batch = _batch(firmware, state, samples[start : start + size])
        dearest = max(batch, key=lambda step: step.call.count)
        if dearest.call.interrupted:  # the timer's interrupt marked the stack too
            untimed_stack = untimed_stack or _stack_without_timer(firmware, dearest)
            batch = [Step(s.call, s.sample, s.before, s.after, untimed_stack) for s in batch]
        yield from batch
        start, state = start + size, batch[-1].after
        by_work = BATCH_INSTRUCTIONS // dearest.call.count
        size = max(1, min(BATCH_BYTES // len(state), by_work, 512 * size))


def _probe(state: bytes, sample: bytes) -> Probe:
    return Probe("step", (Buffer(STATE, state), Buffer("sample", sample)))


def _job(firmware: Firmware, state: bytes, samples: list[bytes], timed: bool) -> Job:
    job = Job(firmware.monitor, timed)
    job.write(firmware.state_at, state)
    job.paint_stack()
    for sample in samples:
        job.write(firmware.sample_at, sample)
        job.call(firmware.symbols["step"], firmware.state_at, firmware.sample_at)
        job.read(firmware.state_at, len(state))
    job.find_stack()
    return job


def _batch(firmware: Firmware, state: bytes, samples: Samples) -> list[Step]:
    given = [sample.tobytes() for sample in samples]
    answers = firmware.monitor.run(_job(firmware, state, given, timed=True))
    calls, states = [], [state]
    for _ in given:
        calls.append(answers.call())
        states.append(answers.read(len(state)))
    stack_bytes = answers.stack_bytes()
    return [
        Step(*parts, stack_bytes) for parts in zip(calls, given, states, states[1:], strict=False)
    ]


def _stack_without_timer(firmware: Firmware, step: Step) -> int:
    answers = firmware.monitor.run(_job(firmware, step.before, [step.sample], timed=False))
    answers.call()
    answers.read(len(step.before))
    return answers.stack_bytes()
