"""The benchmark's methods: the C of each, and the estimate that it must come close to.

A twin is the preset's own source, rendered with some blocks replaced by those in templates/. So it
does the same whole step, and differs only where those files say.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from glucofir.codegen.build import Build
from glucofir.codegen.rendering.render import render_c
from glucofir.firmware_harness.benchmark import every_tap
from glucofir.firmware_harness.running.engine import OnBoard
from glucofir.firmware_harness.running.firmware import Firmware, Sources
from glucofir.firmware_harness.running.steps import Samples
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

METHODS = {
    "glucofir": "glucofir",
    "cmsis": "CMSIS-DSP",
    "cmsis-loops": "CMSIS-DSP and loops",
    "cmsis-q31": "CMSIS-DSP Q31",
    "cholesky": "Cholesky each sample",
    "rls": "RLS on every tap",
}
ON_CMSIS = ("cmsis", "cmsis-loops", "cmsis-q31", "cholesky")
TEMPLATES = Path(__file__).with_name("templates")
TOLERANCE = 0.01
UNCONVERGED_TOLERANCE = 0.1  # a few CG steps on a hundred unknowns magnify every rounding

Estimate = list[Array]  # in parts, each of which is judged by itself


@dataclass(frozen=True)
class Twin:
    sources: Sources
    estimate: Callable[[Firmware, Profile, bytes], Estimate]  # from a state of the board's
    expected: Callable[[Profile, Samples], Estimate]
    tolerance: float  # of their difference, relative


def in_floats(plan: Plan) -> bool:
    return plan.config.dtype.startswith("float")


def methods_for(plan: Plan) -> list[str]:
    if not in_floats(plan):
        return ["glucofir", "cmsis-q31"]
    methods = ["glucofir", "cmsis", "cmsis-loops"]
    if plan.config.correlations == "toeplitz":  # `full` has the other two at the same size
        return methods
    return [*methods, *(["cholesky"] if "solver" in plan.config.keys else []), "rls"]


def twin(build: Build, method: str) -> Twin:
    """`method` is one of `methods_for` its plan, or "floor"."""
    plan, config = build.plan, build.plan.config
    if method == "glucofir":
        return _whole_step(plan, Sources.of(build), 0)
    if method == "rls":
        return Twin(
            every_tap.sources(config),
            lambda firmware, profile, state: [every_tap.estimate(config, state)],
            lambda profile, samples: [every_tap.least_squares(config, profile, samples)],
            TOLERANCE,
        )
    if method == "cmsis-q31":
        return _whole_step(plan, _rendered(plan, _read("q31")), TOLERANCE)
    if method == "floor":
        return _whole_step(plan, _rendered(plan, _read("inexact", "floor"), dense=False), np.inf)

    updates = "updates_by_library" if method == "cmsis" else "updates_by_loops"
    overrides = _read("inexact", "dense", updates, f"methods/{config.method}")
    if method == "cholesky":
        direct = _rendered(Plan(config.changed(solver="cg")), [*overrides, *_read("cholesky")])
        converged = Plan(config.changed(solver="cg", iterations=2 * config.unknowns))
        return _whole_step(converged, direct, TOLERANCE)
    tolerance = TOLERANCE if config.P is None else UNCONVERGED_TOLERANCE
    return _whole_step(plan, _rendered(plan, overrides), tolerance)


def _read(*names: str) -> list[str]:
    """Only a method with kernels of its own has a file of its own."""
    paths = [TEMPLATES / f"{name}.c.j2" for name in names]
    return [path.read_text("utf-8") for path in paths if path.parent == TEMPLATES or path.exists()]


def _rendered(plan: Plan, overrides: Sequence[str], dense: bool = True) -> Sources:
    return Sources(plan.config.prefix, *render_c(plan, overrides, dense=dense))


def _whole_step(plan: Plan, sources: Sources, tolerance: float) -> Twin:
    def estimate(firmware: Firmware, profile: Profile, state: bytes) -> Estimate:
        return _learned(OnBoard(firmware, plan, state=state), profile)

    def expected(profile: Profile, samples: Samples) -> Estimate:
        reference = Reference(plan, profile)
        reference.trace(samples, [])
        return _learned(reference, profile)

    return Twin(sources, estimate, expected, tolerance)


def _learned(engine: Engine, profile: Profile) -> Estimate:
    """How far the responses have moved from the start, and the forecast."""
    curves, start = engine.responses()[1], Reference(engine.plan, profile).responses()[1]
    if curves is None or start is None:
        return [np.array([np.nan])] * 2
    moved = [(now - then) / np.linalg.norm(then) for now, then in zip(curves, start, strict=True)]
    outlook = engine.forecast()[1]
    return [np.concatenate(moved), np.zeros(1) if outlook is None else outlook["glucose_mmol"]]
