"""A build on a board against the reference, bit for bit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from glucofir.base.errors import CheckError, InputError
from glucofir.base.progress import progress
from glucofir.codegen.build import Build
from glucofir.codegen.equivalence import first_difference
from glucofir.firmware_harness.boards import Board, find_board
from glucofir.firmware_harness.measuring import expectations
from glucofir.firmware_harness.measuring.expectations import Expected
from glucofir.firmware_harness.measuring.journal import journal_calls
from glucofir.firmware_harness.running.firmware import Firmware, built
from glucofir.firmware_harness.running.probes import Outcome, run_probes
from glucofir.firmware_harness.running.steps import Samples, Step, run_steps
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.plan import Plan


class Comparison:
    """Runs steps and calls on both sides, and counts those that differ in any bit."""

    def __init__(self, firmware: Firmware, plan: Plan, profile: Profile) -> None:
        if firmware.state_bytes != plan.state_dtype.itemsize:
            raise CheckError(
                f"the state has {firmware.state_bytes:,} bytes on board {firmware.board.name}, "
                f"and {plan.state_dtype.itemsize:,} in the reference"
            )
        self.firmware, self.plan = firmware, plan
        self.reference = Reference(plan, profile)
        self.mismatches = 0
        self.first: str | None = None
        self.taken = 0

    def steps(self, samples: Samples) -> Iterator[tuple[Step, Status]]:
        """From the reference's state. It has taken each step, with that status, by its yield."""
        if len(samples) == 0:
            raise InputError("samples: there are none to run")
        native = self.plan.api.encode_samples(samples)
        steps = run_steps(self.firmware, self.reference.state_bytes(), native)
        shown = progress(steps, self.firmware.board.name, len(samples))
        for sample, step in zip(samples, shown, strict=True):
            status, index = self.reference.step(sample), self.taken
            if step.after != (expected := self.reference.state_bytes()):
                self._note(self.first or first_difference(self.plan, index, expected, step.after))
            elif step.status != status:
                self._note(f"sample {index}: status {step.status}, and not {status.name}")
            self.taken += 1
            yield step, status

    def can_run(self, call: Expected) -> bool:
        return call.probe.scratch_bytes <= self.firmware.spare_bytes

    def calls(self, wanted: Iterable[Expected]) -> list[tuple[Expected, Outcome]]:
        """Leaves out a call that cannot run."""
        fitting = list(filter(self.can_run, wanted))
        outcomes = run_probes(self.firmware, [each.probe for each in fitting])
        pairs = list(zip(fitting, outcomes, strict=True))
        for mismatch in filter(None, (each.mismatch(outcome) for each, outcome in pairs)):
            self._note(mismatch)
        return pairs

    def _note(self, mismatch: object) -> None:
        self.mismatches += 1
        self.first = self.first or str(mismatch)


@dataclass(frozen=True)
class Bits:
    mismatches: int  # steps and other calls, apart from the self-test
    first_mismatch: str | None
    selftest_passed: bool

    @property
    def passed(self) -> bool:
        return not self.mismatches and self.selftest_passed


def compare_bits(
    build: Build,
    board: Board | str,
    profile: Profile,
    samples: Samples,
    *,
    cc: str | None = None,
    cflags: str | Sequence[str] | None = None,
    flush_to_zero: bool = False,
) -> Bits:
    """Every step, every other call and the self-test, with nothing traced.

    A build that does not compile raises CompileError, which holds the compiler's reason.
    """
    board = replace(find_board(board), flush_to_zero=flush_to_zero)
    with built(build, board, cc=cc, cflags=cflags) as firmware:
        comparison = Comparison(firmware, build.plan, profile)
        for step, status in comparison.steps(samples):
            reading = expectations.reading(comparison.reference, step, status)
        plan, state = build.plan, comparison.reference.state_bytes()
        others = expectations.other_calls(plan, profile, state)
        if plan.config.journal:
            others += journal_calls(plan, profile, max(len(samples), plan.selftest_steps))
        comparison.calls([*expectations.read_outs(plan, state), reading, *others])
        (selftest,) = run_probes(firmware, [expectations.selftest(build.plan).probe])
    return Bits(comparison.mismatches, comparison.first, selftest.call.result == Status.OK)
