"""A build on a board: its bits against the reference's, and what it costs."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from glucofir.base.errors import CheckError, InputError
from glucofir.codegen.assurance.guide import Case
from glucofir.codegen.build import Build
from glucofir.firmware_harness.boards import Board
from glucofir.firmware_harness.measuring import expectations, settling
from glucofir.firmware_harness.measuring.breakdown import Stage, profile_call
from glucofir.firmware_harness.measuring.call_cost import Counted, Modelled, model_calls
from glucofir.firmware_harness.measuring.comparison import Comparison
from glucofir.firmware_harness.measuring.expectations import NO_DOSES, READING, Expected
from glucofir.firmware_harness.measuring.footprint import Footprint, footprint, linked_calls
from glucofir.firmware_harness.measuring.journal import journal_calls, journal_readings
from glucofir.firmware_harness.measuring.readings import Reading, Readings
from glucofir.firmware_harness.measuring.step_cost import CycleModel, Spread, StepCounts, StepCycles
from glucofir.firmware_harness.running.firmware import Firmware, built
from glucofir.firmware_harness.running.helpers import Helpers
from glucofir.firmware_harness.running.steps import Samples, first_count
from glucofir.firmware_harness.running.toolchain import version_of
from glucofir.firmware_harness.running.trace import TraceError
from glucofir.pyref.interface import Flag, Profile, Status
from glucofir.pyref.plan import Plan

# What the emulator runs in a few seconds.
QUICK_INSTRUCTIONS = 500_000_000


@dataclass(frozen=True)
class CallCost:
    """The dearest use seen. Whatever was not run, or cannot be known on this board, is None."""

    instructions: int | None
    cycles: int | None
    traced_share: float | None  # below 1, the cycles are scaled from the call's first part
    stack_bytes: int | None  # the high-water mark
    worst_stack_bytes: int | None  # from the call graph


@dataclass(frozen=True)
class Measurement(Footprint):
    """The sizes and `calls` are those of the linked calls."""

    board: str
    compiler: str
    samples: int
    added_samples: int  # made up and timed too, as the given ones did not reach the dearest step
    mismatches: int  # steps and other calls that did not give the reference's bits
    first_mismatch: str | None
    instructions: Spread | None  # None on a real board
    instructions_with_reading: Spread | None  # of the steps that had a reading and no gap
    cycles: Spread | None  # None without a timing table, or with a `trace_fault`
    cycle_model: CycleModel | None  # None on a real board too, where cycles are counted
    trace_fault: str | None  # why the emulator's log could not be followed
    reading: Reading
    stack_bytes: int  # the step's high-water mark
    stack_doubt: str | None  # why a call has no worst case, so that `ram_bytes` is no bound
    helpers: Helpers  # that the linked image holds
    calls: dict[str, CallCost]
    forecast_no_doses: CallCost | None  # `calls` has it with as many as it takes
    profile: list[Stage]

    @property
    def every_use(self) -> dict[str, CallCost]:
        plain = {NO_DOSES: self.forecast_no_doses} if self.forecast_no_doses else {}
        return dict(sorted({**self.calls, **plain}.items()))

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"ram_bytes": self.ram_bytes}


def measure(
    build: Build,
    board: Board | str,
    profile: Profile,
    samples: Samples,
    *,
    calls: Sequence[str] | None = None,
    cc: str | None = None,
    cflags: str | Sequence[str] | None = None,
    profile_depth: int = 0,
    profiled_call: str = "step",
    timeout_s: float | None = None,
    quick: bool = False,
    traced_steps: int | None = None,
    call_cycles: bool = True,
    cases: Sequence[Case] = (),
) -> Measurement:
    """Run `samples` from `init`, comparing the status and whole state after each; then `calls`.

    With `quick`, a heavy build gets only the first few samples. Without `call_cycles`, only steps
    and readings are traced. `cases` are further calls to compare. Without any, the self-test is
    left out where it would take long, and longer than the samples did.
    """
    plan, linked = build.plan, linked_calls(build.plan, calls)
    shown = [*linked, *([NO_DOSES] if "forecast" in linked and plan.config.doses else [])]
    if profile_depth and profiled_call not in (choices := {"step", READING, *shown}):
        names = ", ".join(sorted(choices))
        raise InputError(f"--profile-call: {profiled_call!r} is not one of {names}")
    with built(build, board, cc=cc, cflags=cflags, timeout_s=timeout_s) as firmware:
        sizes, run = footprint(build, firmware, linked), Run(firmware, build, profile, traced_steps)
        if quick and len(samples):
            start = run.comparison.reference.state_bytes()
            each = first_count(firmware, start, plan.api.encode_samples(samples[:1]))
            samples = samples[: max(1, QUICK_INSTRUCTIONS // (2 * each))]
        run.take(samples)
        states = list(dict.fromkeys([run.comparison.reference.state_bytes(), run.settle()]))
        affordable_steps = max(len(samples), QUICK_INSTRUCTIONS // max(run.steps.counts))
        if cases:
            affordable_steps = max(affordable_steps, plan.selftest_steps)
        wanted = _other_calls(plan, profile, states, affordable_steps)
        wanted += expectations.repeated(plan, cases)
        uses = run.dearest_uses(each for each in wanted if each.probe.call in linked)
        readings = run.readings
        if sizes.journal_bytes:
            readings = Readings(run.comparison, traced_steps)
            for one in journal_readings(plan, profile, affordable_steps):
                readings.add(one)
            readings.finish()

        found, fault = _Traced(), None
        try:
            found = _trace(run, readings, uses if call_cycles else {})
            if profile_depth and profiled_call in uses:
                found.stages = profile_call(firmware, uses[profiled_call].probe, profile_depth)
        except TraceError as error:
            fault = str(error)
        costs = {name: _cost(firmware, name, uses.get(name), found.calls) for name in sorted(shown)}
        emulated = not firmware.board.launch
        return Measurement(
            **asdict(sizes),
            board=firmware.board.name,
            compiler=version_of(cc or firmware.board.architecture.gcc),
            samples=len(samples),
            added_samples=len(run.steps.counts) - len(samples),
            mismatches=run.comparison.mismatches,
            first_mismatch=run.comparison.first,
            instructions=Spread.of(run.steps.counts) if emulated else None,
            instructions_with_reading=Spread.of(run.with_reading) if emulated else None,
            cycles=found.steps.cycles,
            cycle_model=found.steps.model,
            trace_fault=fault,
            reading=readings.cost(found.readings),
            stack_bytes=run.steps.stack_bytes,
            stack_doubt=firmware.stack.doubt,
            helpers=firmware.helpers,
            forecast_no_doses=costs.pop(NO_DOSES, None),
            calls=costs,
            profile=found.stages,
        )


class Run:
    """Steps that are compared and counted, alone and with their forecasts."""

    def __init__(
        self, firmware: Firmware, build: Build, profile: Profile, traced_steps: int | None = None
    ) -> None:
        self.comparison = Comparison(firmware, build.plan, profile)
        self.steps = StepCounts(traced_steps)
        self.readings = Readings(self.comparison, traced_steps)
        self.with_reading: list[int] = []
        self._profile, self._working = profile, 0

    def take(self, samples: Samples) -> None:
        reference = self.comparison.reference
        for sample, (step, status) in zip(samples, self.comparison.steps(samples), strict=True):
            self.steps.add(step.probe, step.call.count, step.stack_bytes)
            if status == Status.OK and not sample["flags"] & Flag.NO_GLUCOSE:
                self.with_reading.append(step.call.count)
                self.readings.add([expectations.reading(reference, step, status)])
                self._working += settling.is_working(reference)
        self.readings.finish()

    def dearest_uses(self, others: Iterable[Expected]) -> dict[str, Counted]:
        """Of the steps and readings so far, and of these calls, which are made now."""
        pairs = sorted(self.comparison.calls(others), key=lambda pair: pair[1].call.count)
        uses = {e.label: Counted(e.probe, o.call.count, o.stack_bytes) for e, o in pairs}
        for name, each in {"step": self.steps, **self.readings.by_call}.items():
            uses[name] = Counted(each.dearest, max(each.counts), each.stack_bytes)
        return uses

    def settle(self) -> bytes:
        """A state in which every call does its full work. Times such steps if none were yet."""
        reference = self.comparison.reference
        added = settling.settling_samples(reference, self._profile)
        needed = settling.working_steps(reference.plan)
        timed = needed if self._working < needed else 0
        for sample in added[: len(added) - timed]:
            reference.step(sample)
            self.comparison.taken += 1
        if timed:
            self.take(added[-timed:])
        return reference.state_bytes()


@dataclass
class _Traced:
    steps: StepCycles = field(default_factory=lambda: StepCycles([], None))
    readings: dict[str, StepCycles] = field(default_factory=dict)  # by call
    calls: dict[str, Modelled] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)


def _other_calls(plan: Plan, profile: Profile, states: list[bytes], steps: int) -> list[Expected]:
    """The last of `states` is settled, and `steps` are affordable."""
    wanted = [one for state in states for one in expectations.read_outs(plan, state)]
    wanted += expectations.other_calls(plan, profile, states[-1])
    if plan.selftest_steps <= steps:
        wanted.append(expectations.selftest(plan))
    return wanted + (journal_calls(plan, profile, steps) if plan.config.journal else [])


def _trace(run: Run, readings: Readings, uses: dict[str, Counted]) -> _Traced:
    firmware = run.comparison.firmware
    found = _Traced(run.steps.cycles(firmware))
    found.readings = {name: each.cycles(firmware) for name, each in readings.by_call.items()}
    for name, series in (("step", found.steps), (READING, found.readings.get(READING))):
        if series and series.model:
            found.calls[name] = Modelled(round(max(series.each)), series.model.traced_share)
    if found.steps.model:
        found.calls |= model_calls(firmware, {n: uses[n] for n in uses if n not in found.calls})
    return found


def _cost(
    firmware: Firmware, name: str, use: Counted | None, modelled: dict[str, Modelled]
) -> CallCost:
    worst = firmware.stack.bytes_by_call["forecast" if name == NO_DOSES else name]
    if use is None:
        return CallCost(None, None, None, None, worst)
    if worst is not None and use.stack_bytes > worst:
        raise CheckError(f"{name} used {use.stack_bytes} bytes of stack, over its bound of {worst}")
    if firmware.board.launch:
        return CallCost(None, use.instructions, None, use.stack_bytes, worst)
    cycles, share = modelled.get(name, (None, None))
    return CallCost(use.instructions, cycles, share, use.stack_bytes, worst)
