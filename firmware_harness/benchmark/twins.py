"""A whole reading: a build's own C, and its twin on CMSIS-DSP.

A twin is the build's source, rendered with some blocks replaced by those in templates/. So it does
the same whole step and forecast, and differs only where those files say: in the learner's linear
algebra. The networks have a race of their own.
"""

import functools
from collections.abc import Iterator

import numpy as np

from glucofir.codegen.build import Build
from glucofir.codegen.rendering.render import render_c
from glucofir.firmware_harness.benchmark.entry import Entry, Work, relative_difference
from glucofir.firmware_harness.benchmark.libraries import CMSIS, TEMPLATES
from glucofir.firmware_harness.measuring.expectations import READING
from glucofir.firmware_harness.running.engine import OnBoard
from glucofir.firmware_harness.running.firmware import Firmware, Sources
from glucofir.firmware_harness.running.probes import Buffer, Probe
from glucofir.firmware_harness.running.steps import Samples, first_count, run_steps
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Flag, Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

JOB = "reading"
RUN_INSTRUCTIONS = 100_000_000  # a heavy build gets only the first few samples
TOLERANCE = 0.01
UNCONVERGED_TOLERANCE = 0.1  # a few CG steps on a hundred unknowns magnify every rounding


def reading_entries(build: Build, profile: Profile, samples: Samples) -> Iterator[Entry]:
    plan, config = build.plan, build.plan.config
    in_floats, linked = config.method != "fixed", ["init", READING]

    @functools.cache
    def expected(count: int) -> list[Array]:
        reference = Reference(plan, profile)
        reference.trace(samples[:count], [])
        return _learned(reference, profile)

    def work(firmware: Firmware) -> Work:
        engine = OnBoard(firmware, plan, profile, state=bytes(firmware.state_bytes))
        native, start = plan.api.encode_samples(samples), engine.state_bytes()
        count = max(1, min(len(samples), RUN_INSTRUCTIONS // first_count(firmware, start, native)))
        steps = list(run_steps(firmware, start, native[:count]))
        engine.load_state_bytes(steps[-1].after)
        pairs = zip(_learned(engine, profile), expected(count), strict=True)
        out = Buffer("out", bytes(plan.api.outlook.itemsize))
        probes = [
            Probe(READING, (*step.probe.arguments, out))
            for step, flags in zip(steps, samples["flags"], strict=False)
            if not flags & Flag.NO_GLUCOSE or step is steps[-1]
        ]
        return Work(probes, float(np.max([relative_difference(*pair) for pair in pairs])))

    yield Entry(JOB, "glucofir", "glucofir", Sources.of(build), None, in_floats, linked, work, 0)
    if not config.doses:  # so there is no learner
        return
    twin = ("cmsis-loops", "CMSIS-DSP and loops") if in_floats else ("cmsis-q31", "CMSIS-DSP Q31")
    tolerance = UNCONVERGED_TOLERANCE if config.method == "paper" else TOLERANCE
    yield Entry(JOB, *twin, twin_of(plan), CMSIS, in_floats, linked, work, tolerance)


def twin_of(plan: Plan) -> Sources:
    names = ["q31"] if plan.config.method == "fixed" else ["inexact", "dense", "loops"]
    overrides = [(TEMPLATES / f"{name}.c.j2").read_text("utf-8") for name in names]
    return Sources(plan.config.prefix, *render_c(plan, overrides, dense=True))


def _learned(engine: Engine, profile: Profile) -> list[Array]:
    """The forecast, and how far any responses have moved from their start."""
    outlook = engine.forecast()[1]
    parts = [np.zeros(1) if outlook is None else outlook["glucose_mmol"]]
    if engine.plan.config.doses:
        curves, start = engine.responses()[1], Reference(engine.plan, profile).responses()[1]
        if curves is None or start is None:
            return [*parts, np.array([np.nan])]
        pairs = zip(curves, start, strict=True)
        parts.append(np.concatenate([(now - then) / np.linalg.norm(then) for now, then in pairs]))
    return parts
