"""Frama-C's Eva on every public call, for any state and any input."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from glucofir.base.errors import InputError
from glucofir.codegen.assurance.analyser import Analyser
from glucofir.codegen.assurance.sources import method_notes, own_program, width_flags
from glucofir.codegen.build import Build
from glucofir.codegen.rendering.prefix import with_prefix

FRAMA_C = Analyser("frama-c", "frama-c-base")
CALLER = "proof-calls.c"  # no prefix has a hyphen
TILE = 16
MOST_LAGS = 7

OPTIONS = (
    "-permissive",  # an option may name a kernel that this build lacks
    *("-machdep", "gcc_x86_32"),  # the sizes and byte order of a Cortex-M
    *("-warn-special-float", "none"),  # NaN and infinity are defined, and a state may hold them
    "-kernel-warn-key=parser:decimal-float=inactive",  # the header's limits are written to be read
    "-warn-invalid-pointer",
    "-warn-signed-downcast",  # signed overflow is an alarm by default
    "-eva",
    "-eva-no-show-progress",
    "-eva-msg-key=-initial-state,-final-states",
    *("-eva-widening-delay", "1"),
)
# Their loops move a pointer beside a counter, so Eva must keep each turn apart.
WALKING_KERNELS = ("symmetric_times", "symmetric_column", "times_by_tiles", "combine_span")
MOST_TURNS = 2000

_WARNING = re.compile(r"^\[[\w:-]+\] (.*?)Warning:(.*(?:\n  .*)*)", re.MULTILINE)
_REACHED = re.compile(r"^  (\w+): \d+ stmts out of", re.MULTILINE)


@dataclass(frozen=True)
class Proof:
    tool: str  # with its version
    alarms: tuple[str, ...]  # each with its width, file and line
    calls: tuple[str, ...]
    widths: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.alarms


def can_prove(build: Build) -> bool:
    """Eva has to unroll each loop over a vector, which many lags make too long."""
    config = build.plan.config
    return config.basis is not None and (
        config.P is None or (config.whitener and config.P <= MOST_LAGS)
    )


def prove(build: Build, widths: Sequence[str] | None = None) -> Proof:
    """Of the estimator in these widths, by default all, and of the journal if there is one."""
    tool = f"Frama-C {FRAMA_C.version()}"
    if not can_prove(build):
        raise InputError(
            f"the proof needs a basis, and P = none or, with the whitener, up to {MOST_LAGS}"
        )
    widths = list(width_flags(build)) if widths is None else widths
    runs = [(width, build.header, _estimator_logs(build, width)) for width in widths]
    if build.plan.config.journal:
        runs.append(("journal", build.extra[f"{build.prefix}_journal.h"], [_journal_log(build)]))
    alarms: list[str] = []
    calls: list[str] = []
    missed: set[str] = set()
    for name, header, logs in runs:
        public = re.findall(rf"^\w+ ({build.prefix}_\w+)\(", header, re.MULTILINE)
        unreached = set(public) - {name for log in logs for name in _REACHED.findall(log)}
        found = [alarm for log in logs for alarm in _alarms(log)]
        found += [f"{call} was never reached" for call in sorted(unreached)]
        alarms += [f"{name}: {alarm}" for alarm in found]
        calls, missed = calls + public, missed | unreached
    proved = tuple(call for call in dict.fromkeys(calls) if call not in missed)
    return Proof(tool, tuple(alarms), proved, tuple(widths))


def _estimator_logs(build: Build, width: str) -> list[str]:
    longest_loop = max(TILE, *(getattr(build.plan, size, 0) for size in ("n", "m", "terms")))
    options = (
        *(f"{build.prefix}.c", f"-cpp-extra-args={width_flags(build)[width]}"),
        *("-eva-auto-loop-unroll", str(longest_loop)),
        *(f"-eva-slevel-function={name}:{MOST_TURNS}" for name in WALKING_KERNELS),
        *(with_prefix(build.prefix, each) for each in method_notes(build).get("eva_options", ())),
    )
    return [
        _analyse(build, "proof_calls.c", *options),
        _analyse(build, "proof_selftest.c", *options, "-eva-use-spec", f"{build.prefix}_step"),
    ]


def _journal_log(build: Build) -> str:
    return _analyse(build, "proof_journal.c", f"{build.prefix}_journal.c")


def _analyse(build: Build, caller: str, *options: str) -> str:
    arguments = (CALLER, *OPTIONS, *options, "-then", "-metrics-eva-cover")
    return FRAMA_C.analyse(build, arguments, {CALLER: own_program(caller)})


def _alarms(log: str) -> list[str]:
    """Any warning counts. So does a call that never returns, as it would hide those after it."""
    alarms = [" ".join((place + cause).split()) for place, cause in _WARNING.findall(log)]
    alarms = [alarm for alarm in alarms if "ignoring non-existing function" not in alarm]
    if "Frama_C_show_each_finished" not in log:
        alarms.append("a call never returns")
    return alarms
