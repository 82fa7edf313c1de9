"""What no ordinary record reaches: every warning and doubt, every refusal, and damage."""

import functools
import math
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from glucofir.codegen.assurance import hostile
from glucofir.codegen.assurance.guide import Case, Guide
from glucofir.codegen.assurance.lives import LIVES, samples_of
from glucofir.codegen.assurance.programs import link_program
from glucofir.codegen.assurance.script import Call, Script
from glucofir.codegen.assurance.sources import own_program
from glucofir.codegen.build import Build, build_for
from glucofir.pyref.api.crossing import THRESHOLDS_MMOL, WINDOW_MINUTES, Crossing, Side
from glucofir.pyref.config import Config
from glucofir.pyref.interface import MINUTES_A_DAY, Dose, Profile
from glucofir.pyref.kernels import Array

STATE_BYTES_STEPPED = 80 << 20  # so a build with a large state lives only part of each life
# Steps between two looks at these. A forecast comes with every step.
FURTHER_EVERY, AHEAD_EVERY, SUMMARY_EVERY, CURVES_EVERY = 3, 7, 5, 61
LEAST_PATIENCE_SECONDS = 30


@dataclass(frozen=True)
class HardCases:
    lives: Script
    hostile: list[Script]
    cases: list[Case]  # the calls of the lives that the reference repeated
    decisions: dict[str, int]  # by member of an output, every bit that the lives set in it
    seconds: float  # that recording them took

    @property
    def calls(self) -> int:
        return sum(len(script.calls) for script in (self.lives, *self.hostile))

    @property
    def by_reference(self) -> int:
        """The calls whose answers the reference gave or repeated."""
        return self.calls - len(self.lives.calls) + len(self.cases)


class LongScript(Script):
    """Keeps the state only beside a blob, which shows a difference soon enough."""

    def keep(self, call: Call) -> None:
        self.calls.append(call if call.name == "save" else call._replace(state=b"", journal=b""))


@functools.lru_cache(maxsize=2)
def hard_cases(config: Config, cc: str | None = None, seed: int = 0) -> HardCases:
    plan, start = build_for(config).plan, time.monotonic()
    guide = Guide(plan, cc)
    script, blobs = LongScript(plan, engine=guide), []
    steps = sum(plan.steps(MINUTES_A_DAY * life.days) for life in LIVES.values())
    share = min(1, STATE_BYTES_STEPPED / plan.state_dtype.itemsize / steps)
    for index, life in enumerate(LIVES.values()):
        own_seed = seed * len(LIVES) + index
        samples = samples_of(life, plan, own_seed)
        live(script, life.profile, samples[: math.ceil(share * len(samples))], own_seed)
        blobs.append(guide.save())
    scripts = hostile.scripts_for(plan, blobs[0], seed + 1)
    return HardCases(script, scripts, guide.cases, guide.decisions, time.monotonic() - start)


def first_difference(
    build: Build, cases: HardCases, cc: str | None = None, cflags: str | Sequence[str] | None = None
) -> str | None:
    """In a process of its own, so a CheckError can tell of a crash or a hang."""
    patience = LEAST_PATIENCE_SECONDS + 10 * round(cases.seconds)
    with tempfile.TemporaryDirectory(prefix="glucofir-") as folder:
        program = link_program(Path(folder), build, own_program("replay.c"), cc, cflags)
        found = [each.difference(program, patience) for each in (cases.lives, *cases.hostile)]
        return next(filter(None, found), None)


def live(script: Script, profile: Profile, samples: Array, seed: int) -> None:
    """From `init`, with a look at every output every few steps."""
    plan, random, count = script.plan, np.random.default_rng(seed), len(samples)
    samples = plan.api.encode_samples(samples)
    script.init(profile)
    for index in range(count):
        script.call("step_and_forecast" if index % 16 else "step", samples[index : index + 1])
        for name in plan.api.further if index % FURTHER_EVERY == 0 else ():
            script.read(name)
        if index % AHEAD_EVERY == 0:
            _look_ahead(script, random)
        if index % SUMMARY_EVERY == 0 and "summary" in plan.api.calls:
            script.read("summary")
        if index % CURVES_EVERY == 0:
            for name in (*plan.api.read_outs, "next_number", "save"):
                script.read(name)
        if index == 3 * count // 4 and seed % 2 and "set_profile" in plan.api.calls:
            script.set_profile(Profile(1.3 * profile.daily_insulin_u, 1.1, 7.0))


def _look_ahead(script: Script, random: np.random.Generator) -> None:
    api, (count, side, *draws) = script.plan.api, random.random(13).tolist()
    least_u = max(api.least_planned_u, -2)
    doses = [
        Dose(int(450 * when**3), max(least_u, 10 * units**2 - 2), max(0, 160 * grams - 80))
        for when, units, grams in np.reshape(draws[2:], (3, 3))[: int(4 * count)].tolist()
    ]
    script.forecast(doses)
    if api.risks:
        chosen = Side.BELOW if side < 0.6 else Side.ABOVE
        (low, high), (shortest, longest) = THRESHOLDS_MMOL[chosen], WINDOW_MINUTES
        minutes = shortest + int((longest - shortest) * draws[0] ** 2)
        crossing = Crossing(chosen, minutes, low + (high - low) * draws[1])
        script.risk(api.encode_crossing(crossing), api.encode_doses(doses))
