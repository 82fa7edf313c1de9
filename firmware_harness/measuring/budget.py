"""Refusing a build that exceeds a budget, and saying what to lower."""

from glucofir.base.errors import CheckError, InputError
from glucofir.codegen.build import Build
from glucofir.firmware_harness.boards import Board, find_board
from glucofir.firmware_harness.measuring.journal import journal_bytes
from glucofir.firmware_harness.measuring.measure import Run
from glucofir.firmware_harness.running.firmware import built
from glucofir.firmware_harness.running.steps import Samples
from glucofir.pyref.config import Config
from glucofir.pyref.interface import Profile

UNITS = {
    "ram": "bytes of RAM (the state, any journal and the deepest call's stack)",
    "flash": "bytes of flash",
    "cycles": "modelled cycles in its dearest step",
}


def check_budget(
    build: Build,
    board: Board | str,
    max_ram: int | None,
    max_flash: int | None,
    max_cycles: int | None,
    profile: Profile,
    samples: Samples,
) -> dict[str, int]:
    """What the build needs, by "ram", "flash" and, if they are limited, "cycles".

    A limit of None is no limit. Only cycles need the emulator, `profile` and `samples`.
    """
    limits = {"ram": max_ram, "flash": max_flash, "cycles": max_cycles}
    for name, limit in limits.items():
        if limit is not None and limit <= 0:
            raise InputError(f"--max-{name}: must be positive, not {limit}")
    board = find_board(board)
    if max_cycles is not None and board.timings is None:
        raise InputError(f"--max-cycles: there is no timing table for {board.name}")
    with built(build, board) as firmware:
        if firmware.stack.doubt:
            raise CheckError(f"the stack has no bound, as {firmware.stack.doubt}")
        sizes = firmware.sizes_of(list(firmware.symbols))
        ram = firmware.state_bytes + journal_bytes(build, firmware) + firmware.stack.deepest
        needs = {"ram": ram + sizes.static_ram_bytes, "flash": sizes.flash_bytes}
        if max_cycles is not None:
            run = Run(firmware, build, profile)
            run.take(samples)
            run.settle()
            cycles = run.steps.cycles(firmware).cycles
            assert cycles is not None
            needs["cycles"] = cycles.max
    complaints = [
        f"--max-{name}: on {board.name} this build needs {needs[name]:,} {UNITS[name]}, "
        f"over the budget of {limit:,}. {_advice(build.plan.config, name)}"
        for name, limit in limits.items()
        if limit is not None and needs[name] > limit
    ]
    if complaints:
        raise InputError("\n".join(complaints))
    return needs


def settings_to_lower(config: Config, resource: str) -> list[str]:
    """The settings that `resource` grows with, roughly the strongest first."""
    taps = ["Mu", "Md"] if config.basis is None else []
    basis = ["basis"] if config.basis is not None and config.basis > 1 else []
    harmonics = ["harmonics"] if config.whitener and config.harmonics else []
    stages = ["stages"] if config.basis is not None and config.stages > 4 else []
    sizes = [*taps, *basis, *harmonics, *stages]
    if config.P is not None and resource != "flash":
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
    return " ".join(ways) or "No setting makes it smaller."
