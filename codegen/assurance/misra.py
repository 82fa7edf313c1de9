"""cppcheck's MISRA C:2012 add-on, and the deviations that the generated C makes on purpose."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from glucofir.base.errors import CheckError
from glucofir.codegen.assurance.analyser import Analyser
from glucofir.codegen.assurance.sources import sources, width_flags
from glucofir.codegen.build import Build

CPPCHECK = Analyser("cppcheck", "cppcheck")
OPTIONS = (
    *("--addon=misra", "--std=c99", "--platform=unix32", "--quiet", "--enable=style"),
    "-DFLT_EVAL_METHOD=0",  # cppcheck reads no system header
    "-DUINT_MAX=0xFFFFFFFFu",
    # It cannot tell a struct's members or an array's entries apart. The proof does.
    *("--suppress=ctuuninitvar", "--suppress=uninitvar"),
    "--template=@{file}:{line}:{severity}:{id}",
)
FOR_INTEGERS = ("10.1", "11.8")
RULE_PREFIX = "misra-c2012-"
_MESSAGE = re.compile(r"^@(.*):(\d+):(\w+):([\w.-]+)$", re.MULTILINE)


@dataclass(frozen=True)
class Deviation:
    rule: str
    category: str
    subject: str
    reason: str
    pattern: str  # that a line must match, so that the deviation excuses nothing else
    also: tuple[str, ...] = ()  # cppcheck's own names for the same thing
    count: int = 0  # of such lines in a build


DEVIATIONS = (
    Deviation(
        "2.3", "advisory", "unused type",
        "C99 has no static assertion, so a typedef checks a size or the compiler.",
        r"^typedef char \w+_check\[",
    ),
    Deviation(
        "2.5", "advisory", "unused macro",
        "The header defines constants for the caller, and the kernels some for other cores.",
        r"#define ({PREFIX}_|(FAST|HELIUM|DSP|STRAIGHT|SHORT|FENCE|LONG_MULTIPLY)\b)",
    ),
    Deviation(
        "8.7", "advisory", "external linkage",
        "The self-test calls `init` and `step`, so cppcheck takes them for internal.",
        r"{prefix}_(init|step)\(",
    ),
    Deviation(
        "8.9", "advisory", "object at file scope",
        "Constant tables stand with the other constants of their stage.",
        r"^static const ",
    ),
    Deviation(
        "8.14", "required", "`restrict`",
        "It lets a static kernel keep operands in registers. What such a kernel writes is never "
        "another of its arguments.",
        r"^(static|SHARED) void \w+\(real \*restrict ",
    ),
    Deviation(
        "9.3", "required", "partly initialised array",
        "None is: cppcheck takes a struct that a function returns for a short initialiser.",
        r" = curve_of\(",
    ),
    Deviation(
        "10.1", "required", "shifts and masks of signed numbers",
        "Fixed-point arithmetic consists of them. That a right shift keeps the sign is checked "
        "when compiling, and the proof covers each shift's range.",
        r"<<|>>| [&|^]=? |~",
        also=("shiftNegativeLHS", "shiftTooManyBitsSigned"),
    ),
    Deviation(
        "10.6", "required", "wider assignment",
        "cppcheck takes a choice between two constants for a composite expression.",
        r" \? ({PREFIX}_\w+|\d+u?) : ({PREFIX}_\w+|-?\d+u?|\(\d+u \* [A-Z_]+\));",
    ),
    Deviation(
        "11.5", "advisory", "conversion from `void *`",
        "It is to bytes, which need no alignment, so that one routine checks states and blobs; "
        "or to the 32-bit words of which an integer state consists.",
        r"\((const )?(uint8_t|u?int32_t) \*\)(reals|memory)",
    ),
    Deviation(
        "11.8", "required", "`const` cast away",
        "There is no cast: cppcheck takes a pointer in a constant struct for one to a constant.",
        r"\bspread\(of->",
    ),
    Deviation(
        "15.5", "advisory", "single exit",
        "Checks return early. Nothing is held that would need releasing.",
        r"^ {{8,}}return\b",
    ),
    Deviation(
        "20.1", "advisory", "`#include` after code",
        "Helium's header is included beside the only code that needs it.",
        r"<arm_mve\.h>",
    ),
    Deviation(
        "21.15", "required", "`memcpy` between types",
        "It is the defined way to read a float's bits, and to move words to and from a blob "
        "with no alignment. The size is the object's, and byte order and layout are checked "
        "when compiling.",
        r"memcpy\(.*\b(blob|bytes|marks|bits|word)\b",
    ),
)  # fmt: skip


@dataclass(frozen=True)
class MisraCheck:
    tool: str  # with its version
    findings: tuple[str, ...]  # that no deviation covers, each with its file, line and rule
    deviations: tuple[Deviation, ...]  # that this build makes

    @property
    def passed(self) -> bool:
        return not self.findings


def deviations_of(build: Build) -> tuple[Deviation, ...]:
    """That it may make."""
    in_floats = build.plan.api.sample[-1].kind == "f"
    return tuple(each for each in DEVIATIONS if not (in_floats and each.rule in FOR_INTEGERS))


def check_misra(build: Build) -> MisraCheck:
    """Of each portable width. cppcheck's own errors and warnings count as findings too."""
    tool, allowed = CPPCHECK.version(), deviations_of(build)
    lines = {name: text.splitlines() for name, text in build.c_files().items()}
    findings = []
    counts: Counter[Deviation] = Counter()
    for name, number, rule in sorted(_messages(build)):
        line = lines[name][number - 1] if name in lines and number else ""
        if deviation := _excuse(allowed, rule, line, build.prefix):
            counts[deviation] += 1
        else:
            findings.append(f"{name}:{number}: {rule}: {line.strip()}")
    made = (replace(each, count=counts[each]) for each in allowed if counts[each])
    return MisraCheck(tool, tuple(findings), tuple(made))


def _messages(build: Build) -> set[tuple[str, int, str]]:
    estimator, *others = sources(build)
    runs = [(flag, estimator) for flag in width_flags(build).values()] + [
        (name,) for name in others
    ]
    messages = set()
    for arguments in runs:
        log = CPPCHECK.analyse(build, (*OPTIONS, *arguments))
        if RULE_PREFIX not in log:  # every build deviates somewhere
            raise CheckError(f"cppcheck's MISRA add-on did not run: {log.strip()[-300:]}")
        messages |= {
            (name, int(number), rule)
            for name, number, severity, rule in _MESSAGE.findall(log)
            if severity != "style" or rule.startswith("misra")
        }
    return messages


def _excuse(allowed: tuple[Deviation, ...], rule: str, line: str, prefix: str) -> Deviation | None:
    for deviation in allowed:
        pattern = deviation.pattern.format(prefix=prefix, PREFIX=prefix.upper())
        if rule in (RULE_PREFIX + deviation.rule, *deviation.also) and re.search(pattern, line):
            return deviation
    return None
