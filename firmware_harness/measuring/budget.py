"""What a build needs against a budget, and what to lower if that is too much."""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass

from glucofir.base.checks import NOT_RUN, Check
from glucofir.base.errors import CheckError, InputError
from glucofir.codegen.build import Build
from glucofir.firmware_harness.boards import Board
from glucofir.firmware_harness.measuring.footprint import blob_bytes, footprint
from glucofir.firmware_harness.measuring.measure import Measurement, Run
from glucofir.firmware_harness.running.firmware import built
from glucofir.firmware_harness.running.image import roomy
from glucofir.firmware_harness.running.steps import Samples
from glucofir.pyref.config import Config
from glucofir.pyref.interface import Profile
from glucofir.pyref.plan import Plan

UNITS = {
    "ram": "bytes of RAM (the state, any journal, the deepest stack and any blob)",
    "flash": "bytes of flash",
    "cycles": "cycles in its worst-case step",
}

NEAR = 4  # values of P, which the stack is seldom worth more than

Needs = dict[str, int]  # by the names in UNITS; one that cannot be known is left out


@dataclass(frozen=True)
class Budget:
    """None is no limit."""

    ram: int | None = None
    flash: int | None = None
    cycles: int | None = None

    def __post_init__(self) -> None:
        for name, limit in self.limits.items():
            if limit <= 0:
                raise InputError(f"--max-{name}: must be positive, not {limit}")

    @property
    def limits(self) -> dict[str, int]:
        return {name: limit for name, limit in asdict(self).items() if limit is not None}

    def allows(self, needs: Needs) -> bool:
        return all(needs[name] <= limit for name, limit in self.limits.items())

    def checks(self, needs: Needs, config: Config, board: Board) -> list[Check]:
        checks = []
        for name, limit in self.limits.items():
            if name not in needs:
                cause = "a call's stack has no bound" if name == "ram" else "there are no cycles"
                checks.append(Check(f"--max-{name}", NOT_RUN, cause))
                continue
            fits = needs[name] <= limit
            detail = f"on {board.name} this build needs {needs[name]:,} {UNITS[name]}, "
            detail += f"{'within' if fits else 'over'} the budget of {limit:,}."
            advice = "" if fits else f" {_advice(config, name)}"
            checks.append(Check.judged(f"--max-{name}", fits, detail + advice))
        return checks


def measured_needs(result: Measurement) -> Needs:
    ram = {} if result.stack_doubt else {"ram": result.ram_bytes}
    cycles = {"cycles": result.cycles.max} if result.cycles else {}
    return {**ram, "flash": result.flash_bytes, **cycles}


def find_needs(
    build: Build,
    board: Board,
    calls: Sequence[str],
    timed: tuple[Profile, Samples] | None = None,
    cc: str | None = None,
    cflags: str | None = None,
) -> Needs:
    """Cycles only with `timed`. The sizes need no emulator, so the board's memory is no limit."""
    with built(build, board if timed else roomy(board), cc=cc, cflags=cflags) as firmware:
        if firmware.stack.doubt:
            raise CheckError(f"the stack has no bound, as {firmware.stack.doubt}")
        sizes = footprint(build, firmware, calls)
        needs = {"ram": sizes.ram_bytes, "flash": sizes.flash_bytes}
        if timed:
            run = Run(firmware, build, timed[0])
            run.take(timed[1])
            run.settle()
            needs["cycles"] = round(max(run.steps.cycles(firmware).each))
    return needs


def largest_fitting(
    configs: Sequence[Config],
    budget: Budget,
    calls: Sequence[str],
    fits: Callable[[Config], bool],
) -> Config:
    """Of `configs`, which grow; the first if none fits. `fits` is dear, as it has to compile."""

    def least_ram(config: Config) -> int:
        plan = Plan(config)
        return plan.state_dtype.itemsize + blob_bytes(plan, calls)

    high = bisect.bisect(configs, budget.ram, key=least_ram) if budget.ram else len(configs)
    low = max(high - NEAR, 0) if budget.ram else 0
    if low and not fits(configs[low]):
        low, high = 0, low
    return configs[bisect.bisect(configs, False, low + 1, high, key=lambda c: not fits(c)) - 1]


def settings_to_lower(config: Config, resource: str) -> list[str]:
    """The settings that `resource` grows with, roughly the strongest first."""
    taps = ["Mu", "Md"] if config.basis is None else []
    basis = ["basis"] if config.basis is not None and config.basis > 1 else []
    harmonics = ["harmonics"] if config.whitener and config.harmonics else []
    stages = ["stages"] if config.basis is not None and config.stages > 4 else []
    sizes = [*taps, *basis, *harmonics, *stages]
    if config.P and resource != "flash":
        sizes.insert(0, "P")
    if resource == "cycles" and config.iterations > 1:
        sizes.append("iterations")
    return [key for key in sizes if key in config.keys]


def _advice(config: Config, resource: str) -> str:
    swaps = ["dtype = float32"] if config.dtype == "float64" else []
    if resource != "flash" and config.solver == "schulz":
        swaps.append("solver = cg")
    if resource == "cycles" and config.correlations == "toeplitz":
        swaps.append("correlations = exact")
    if config.basis is None:
        swaps.append("the preset pump or cgm")
    swaps += [f"{key} = false" for key in ("guard", "journal") if getattr(config, key)]
    settings = [
        f"{key} (now {getattr(config, key)})" for key in settings_to_lower(config, resource)
    ]
    ways = [f"Lower {' or '.join(settings)}."] if settings else []
    ways += [f"{'Or use' if settings else 'Use'} {', or '.join(swaps)}."] if swaps else []
    if resource != "cycles":
        ways.append("With --calls, only the calls that your program makes count.")
    return " ".join(ways) or "No setting makes it smaller."
