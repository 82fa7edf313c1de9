"""Running the checks. One that cannot run says so, and is never counted as passed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from glucofir.base.checks import NOT_APPLICABLE, NOT_RUN, Check
from glucofir.base.errors import CheckError, ToolError
from glucofir.codegen.assurance import hostile
from glucofir.codegen.assurance.constants import compare_constants
from glucofir.codegen.assurance.flips import flip_each_bit
from glucofir.codegen.assurance.hard_cases import HardCases
from glucofir.codegen.assurance.headers import compare_values
from glucofir.codegen.assurance.misra import MisraCheck, check_misra
from glucofir.codegen.assurance.proof import Proof, can_prove, prove
from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.codegen.equivalence import Verification
from glucofir.codegen.journal.equivalence import transcribe, verify_journal
from glucofir.codegen.journal.scripts import busy_day
from glucofir.evidence.sources import Source
from glucofir.firmware_harness.measuring.measure import Measurement
from glucofir.firmware_harness.running.image import TooLargeError
from glucofir.pyref.interface import Profile
from glucofir.pyref.kernels import Array

BITS, SELFTEST, JOURNAL, GUARD = "bits on", "self-test on", "journal on", "guard on"
HARD_CASES, FILES = "hard cases on", "files as generated"
HEADER, CONSTANTS = "header's values", "source's constants"
PROOF, MISRA, HOSTILE, COVERAGE = "proof", "MISRA C:2012", "hostile calls", "coverage"
Result = TypeVar("Result")


@dataclass
class Evidence:
    """Each `add_` makes one kind of check, and keeps what it found."""

    build: Build
    host: Verification
    other_mismatches: int = 0  # on the host: of the hard cases, the header and the journal
    checks: list[Check] = field(default_factory=list)
    boards: list[Measurement] = field(default_factory=list)
    proof: Proof | None = None
    misra: MisraCheck | None = None
    coverage: hostile.Coverage | None = None

    def __post_init__(self) -> None:
        host = self.host
        detail = _compared(host.samples, host.mismatches, host.first_mismatch)
        self._judge(f"{BITS} the host", not host.mismatches, detail)
        same = "the reference's bits" if host.selftest_passed else "not the reference's bits"
        self._judge(f"{SELFTEST} the host", host.selftest_passed, same)

    def named(self, outcome: str) -> list[str]:
        return [check.name for check in self.checks if check.outcome == outcome]

    @property
    def mismatches(self) -> int:
        on_boards = sum(board.mismatches for board in self.boards)
        return self.host.mismatches + self.other_mismatches + on_boards

    def add_files(self, sources: Sequence[Source], accept_edits: bool) -> None:
        detail = "; ".join(f"{each.name} is {each.remark}" for each in sources if each.differs)
        if not detail:
            self._judge(FILES, True, "each is what this release generates")
        elif accept_edits:
            self.checks.append(Check(FILES, NOT_APPLICABLE, f"{detail}; accepted"))
        else:
            self._judge(FILES, False, f"{detail}. Generate anew, or give --accept-edits")

    def add_hard_cases(self, cases: HardCases, difference: str | None) -> None:
        self.other_mismatches += difference is not None
        detail = (
            f"{cases.calls:,} calls agree with fresh C, "
            f"and {cases.by_reference:,} of them were made in the reference too"
        )
        self._judge(f"{HARD_CASES} the host", not difference, difference or detail)

    def add_header(self, cc: str | None, cflags: str | None) -> None:
        if found := self._attempt(HEADER, lambda: compare_values(self.build, cc, cflags)):
            self.other_mismatches += found.first_difference is not None
            detail = found.first_difference or f"{found.compared} macros and enumerators agree"
            self._judge(HEADER, not found.first_difference, detail)

    def add_constants(self) -> None:
        found = compare_constants(self.build)
        detail = found.first_difference or f"{found.compared} tables and numbers agree"
        self._judge(CONSTANTS, not found.first_difference, detail)

    def add_journal(self, profile: Profile, cc: str | None, cflags: str | None) -> None:
        turns = transcribe(self.build.plan, profile, busy_day(self.build.plan))
        found = verify_journal(self.build, profile, turns, cc, cflags)
        self.other_mismatches += found.mismatches
        detail = _compared(found.calls, found.mismatches, found.first_mismatch, "calls")
        self._judge(f"{JOURNAL} the host", not found.mismatches, detail)

    def add_guard(
        self, profile: Profile, samples: Array, cc: str | None, cflags: str | None
    ) -> None:
        found = flip_each_bit(self.build, profile, samples, cc, cflags)
        detail = f"{found.flipped:,} of the state's {found.bits:,} bits flipped in turn, "
        detail += f"{found.unreported:,} unreported"
        detail += f"; the first: {found.first_unreported}" if found.unreported else ""
        self._judge(f"{GUARD} the host", not found.unreported, detail)

    def add_board(self, board: str, measure: Callable[[], Measurement]) -> None:
        name = f"{BITS} {board}"
        if (result := self._attempt(name, measure)) is None:
            return
        self.boards.append(result)
        skipped = [call for call, cost in result.calls.items() if cost.stack_bytes is None]
        detail = _compared(result.samples, result.mismatches, result.first_mismatch)
        if not result.mismatches and not skipped:
            detail += "; the self-test and every other call agree too"
        self._judge(name, not result.mismatches, detail)
        if skipped:
            cause = "their buffers do not fit in the emulated board's RAM"
            self.leave_out(f"{', '.join(skipped)} on {board}", cause)

    def add_proof(self) -> None:
        if not can_prove(self.build):
            cause = "it covers only builds with P = none and a number for basis"
            self.checks.append(Check(PROOF, NOT_APPLICABLE, cause))
        elif proof := self._attempt(PROOF, lambda: prove(self.build)):
            self.proof = proof
            detail = f"{_counted(proof.calls, 'call')}, {_counted(proof.alarms, 'alarm')}"
            self._judge(PROOF, proof.passed, detail)

    def add_misra(self) -> None:
        if misra := self._attempt(MISRA, lambda: check_misra(self.build)):
            self.misra = misra
            counts = _counted(misra.findings, "finding"), _counted(misra.deviations, "deviation")
            self._judge(MISRA, misra.passed, ", ".join(counts))

    def add_hostile_calls(self, profile: Profile, samples: Array) -> None:
        """And how much of the C they reach. That is a figure, so it passes no judgement."""
        grown = Compiled(self.build, profile)
        grown.trace(samples, [])
        scripts = hostile.scripts_for(self.build.plan, grown.save())
        if count := self._attempt(HOSTILE, lambda: hostile.check_hostile(self.build, scripts)):
            detail = f"{count:,} calls gave the reference's bits, and no sanitizer's report"
            self._judge(HOSTILE, True, detail)
        self.coverage = self._attempt(
            COVERAGE, lambda: hostile.measure_coverage(self.build, scripts)
        )

    def leave_out(self, name: str, cause: str) -> None:
        self.checks.append(Check(name, NOT_RUN, cause))

    def _attempt(self, name: str, check: Callable[[], Result]) -> Result | None:
        try:
            return check()
        except ToolError as error:
            self.leave_out(name, " ".join(str(error).split()))
        except (CheckError, TooLargeError) as error:
            self._judge(name, False, " ".join(str(error).split()))
        return None

    def _judge(self, name: str, passed: bool, detail: str) -> None:
        self.checks.append(Check.judged(name, passed, detail))


def _compared(count: int, mismatches: int, first: object, of: str = "samples") -> str:
    counts = f"{count:,} {of}, {mismatches:,} mismatches with the reference"
    return f"{counts}; the first: {first}" if first else counts


def _counted(items: Sequence[object], noun: str) -> str:
    return f"{len(items):,} {noun}{'' if len(items) == 1 else 's'}"
