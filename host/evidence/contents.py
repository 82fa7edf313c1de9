"""What the page for a design file says."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from importlib import metadata

from glucofir.base.checks import FAILED, NOT_APPLICABLE, NOT_RUN
from glucofir.base.version import VERSION
from glucofir.codegen.compiling.compiler import DEFAULT_FLAGS
from glucofir.evidence import dossier
from glucofir.evidence.checks import Evidence
from glucofir.evidence.document import Section, Table
from glucofir.evidence.sources import Source
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.measuring.measure import Measurement
from glucofir.firmware_harness.running import image
from glucofir.firmware_harness.running.toolchain import version_of
from glucofir.pyref.api import storage
from glucofir.pyref.interface import Profile
from glucofir.pyref.journal.sizes import Sizes

MOST_LISTED = 20  # alarms or findings


@dataclass(frozen=True)
class Conditions:
    """How the checks were made."""

    sources: Sequence[Source]
    records: Sequence[str]  # none for the simulated patient
    profile: Profile
    host_compiler: str
    cflags: str | None
    for_boards: bool  # whether --cc and --cflags went to the boards, or to the host


def verdict(evidence: Evidence) -> str:
    failed, not_run = ("; ".join(evidence.named(outcome)) for outcome in (FAILED, NOT_RUN))
    missing = f" Not run: {not_run}." if not_run else ""
    if failed:
        return f"FAILED: {failed}.{missing}"
    if not_run:
        return f"INCOMPLETE: no check failed.{missing}"
    if apart := "; ".join(evidence.named(NOT_APPLICABLE)):
        return f"PASSED: every check that applies. Left out: {apart}."
    return "PASSED: every check."


def sections(evidence: Evidence, conditions: Conditions) -> list[Section]:
    return [
        _head(evidence, conditions),
        _files(conditions),
        _configuration(evidence),
        _method(evidence, conditions),
        *map(_board, evidence.boards),
        *_analyses(evidence),
        *dossier.sections(evidence),
        _tools(evidence, conditions),
    ]


def _head(evidence: Evidence, conditions: Conditions) -> Section:
    rows = [(check.name, check.shown_outcome, check.detail) for check in evidence.checks]
    return Section(
        f"Verification of {evidence.build.prefix}.c",
        [
            verdict(evidence),
            *(f"{each.name} is {each.remark}." for each in conditions.sources if each.differs),
            Table(("Check", "Outcome", "Detail"), rows),
            f"Made by glucofir {VERSION} on {datetime.now(timezone.utc):%Y-%m-%d at %H:%M} UTC. "
            "These checks show that the C computes what its reference does. They do not show that "
            "its estimates are right for a person. Research software, not a medical device.",
        ],
    )


def _files(conditions: Conditions) -> Section:
    rows = [(source.name, source.sha256, source.remark) for source in conditions.sources]
    return Section("Files", [Table(("File", "SHA-256", "Remark"), rows)])


def _configuration(evidence: Evidence) -> Section:
    plan = evidence.build.plan
    settings = ", ".join(
        f"{key} = {str(value).lower() if isinstance(value, bool) else value}"
        for key, value in plan.config.as_dict().items()
    )
    saved = f"{plan.saved_bytes:,} bytes in format {storage.FORMAT_VERSION}"
    rows = [
        ("settings", settings),
        ("fingerprint", f"{plan.fingerprint:08x}"),
        ("state", f"{plan.state_dtype.itemsize:,} bytes"),
        ("saved state", saved),
    ]
    if plan.config.journal:
        sizes = Sizes(plan)
        window = f"{plan.config.journal_minutes} minutes and {sizes.events} events"
        rows += [("journal", f"{sizes.dtype.itemsize:,} bytes, for {window}")]
        rows += [("saved journal", f"{sizes.saved_bytes:,} bytes")]
    return Section("Configuration", [Table(("Item", "Value"), rows)])


def _method(evidence: Evidence, conditions: Conditions) -> Section:
    profile, given = conditions.profile, conditions.cflags or ""
    origin = ", ".join(conditions.records) or "a simulated patient in ordinary life"
    host_flags, board_flags = ("", given) if conditions.for_boards else (given, "")
    rows = [("host", conditions.host_compiler, " ".join([*DEFAULT_FLAGS, host_flags]))]
    for each in evidence.boards:
        flags = [*BOARDS[each.board].flags, *image.DEFAULT_FLAGS, board_flags]
        rows.append((each.board, each.compiler, " ".join(flags)))
    scope = (
        "the boards alone, because --board named them. The host used its default compiler and flags"
        if conditions.for_boards
        else "the host alone. To check the compiler and flags of a firmware, name its --board"
    )
    return Section(
        "Method",
        [
            f"The samples are from {origin}, with a profile of {profile.daily_insulin_u:.3g} U a "
            f"day, a basal rate of {profile.basal_u_per_hour:.3g} U/h and a resting glucose of "
            f"{profile.resting_glucose_mmol:.3g} mmol/L. After each sample, the status and every "
            "byte of the state were compared with the numpy reference's, as was nearly every "
            "forecast. The other outputs were compared at intervals on the host, and at the end "
            "on a board.",
            "The hard cases are made-up lives that bring on each warning, doubt and pause, then "
            "refusals and damage. Freshly generated C gives the answers to the lives. The "
            "reference and each board repeat every call of theirs that decides something in a new "
            "way, and a share of the rest.",
            f"Any --cc and --cflags apply to {scope}. Of two flags that clash, the later counts.",
            Table(("Target", "Compiler", "Flags"), rows),
        ],
    )


def _board(result: Measurement) -> Section:
    board, model = BOARDS[result.board], result.cycle_model
    spreads = {"instructions": result.instructions, "cycles": result.cycles}
    steps = [
        (name, f"{spread.min:,}", f"{spread.mean:,.0f}", f"{spread.max:,}")
        for name, spread in spreads.items()
        if spread
    ]
    calls = [
        (name, *map(_figure, (c.instructions, c.cycles, c.stack_bytes, c.worst_stack_bytes)))
        for name, c in result.calls.items()
    ]
    journal = f" {result.journal_bytes:,} of journal," if result.journal_bytes else ""
    method = "Instructions are counted"
    method += ". Cycles are modelled from traces, for zero wait states" if model else ""
    if model and not model.published_timings:
        method += ", at the top of a range, as the model has no cycle table from Arm for this core"
    return Section(
        f"{board.name}: {board.core} on QEMU's {board.machine}",
        [
            f"Flash: {result.flash_bytes:,} bytes, with the compiler's helpers. RAM: "
            f"{result.state_bytes:,} bytes of state,{journal} and at most "
            f"{result.worst_stack_bytes:,} of stack without interrupt frames. "
            f"{method}. No chip was used.",
            Table(("A step", "Least", "Mean", "Most"), steps),
            Table(("Call", "Instructions", "Cycles", "Stack seen", "Stack, by call graph"), calls),
        ],
    )


def _figure(value: int | None) -> str:
    return "unknown" if value is None else f"{value:,}"


def _analyses(evidence: Evidence) -> Iterator[Section]:
    if proof := evidence.proof:
        claim = (
            f"Frama-C's Eva looked for invalid memory accesses and undefined integer behaviour in "
            f"{', '.join(proof.calls)}, for any input and any state. It covers the "
            f"{' and '.join(proof.widths)} kernels, and no vector unit's. Like the MISRA check, it "
            "reads the source, so --cc and --cflags play no part."
        )
        yield Section("Proof", [claim, *_listed("Alarm", proof.alarms)])
    if misra := evidence.misra:
        rows = [
            (each.rule, each.category, f"{each.count:,}", f"{each.subject}: {each.reason}")
            for each in misra.deviations
        ]
        plain = [[cell.replace("`", "") for cell in row] for row in rows]
        yield Section(
            "MISRA C:2012",
            [
                "By cppcheck's add-on, which is no certificate of compliance. It reads the "
                "portable C, and not the lines that only GCC and Clang get.",
                *_listed("Finding that no deviation covers", misra.findings),
                Table(("Rule", "Category", "Lines", "Deviation"), plain),
            ],
        )
    if found := evidence.coverage:
        method = (
            "Of this build's C, by the hostile calls alone: a seeded fuzz from the state that the "
            "samples left, and directed calls. Clang counts each condition as two branches. The "
            "kernels are the scalar ones. This is no MC/DC."
        )
        counts = [str(each) for each in (found.functions, found.lines, found.branches)]
        table = Table(("Functions", "Lines", "Branches"), [counts])
        missed = _listed("Not reached", found.missed, len(found.missed))
        yield Section("Coverage", [method, table, *missed])


def _listed(title: str, items: Sequence[str], most: int = MOST_LISTED) -> list[Table]:
    more = [f"and {len(items) - most:,} more"] if len(items) > most else []
    return [Table((title,), [(item,) for item in (*items[:most], *more)])] if items else []


def _tools(evidence: Evidence, conditions: Conditions) -> Section:
    versions = [
        f"glucofir {VERSION}",
        f"Python {platform.python_version()} on {platform.system()} {platform.machine()}",
        *(f"{name} {metadata.version(name)}" for name in ("numpy", "jinja2", "cffi")),
        conditions.host_compiler,
        *(board.compiler for board in evidence.boards),
        *(version_of(BOARDS[each.board].architecture.qemu) for each in evidence.boards),
        *(each.tool for each in (evidence.proof, evidence.misra, evidence.coverage) if each),
    ]
    return Section("Tools", ["; ".join(dict.fromkeys(versions)) + "."])
