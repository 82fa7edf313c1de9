"""The guard of a compiled build: every call must refuse a live state with any one bit flipped."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.api.crossing import Crossing, Side
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.kernels import Array

MOST_BYTES_SUMMED = 2**30  # by each call, so a large state has only some of its bits flipped


@dataclass(frozen=True)
class Flips:
    bits: int
    flipped: int
    unreported: int
    first_unreported: str | None


def flip_each_bit(
    build: Build,
    profile: Profile,
    samples: Array,
    cc: str | None = None,
    cflags: str | Sequence[str] | None = None,
) -> Flips:
    estimator = Compiled(build, profile, cc, cflags)
    estimator.trace(samples[:-1], [])
    raw, calls = estimator.state.raw, _calls(build, profile, samples[-1:])
    sound, unreported = raw.copy(), []
    bits = range(0, 8 * len(raw), 8 * len(raw) ** 2 // MOST_BYTES_SUMMED | 1)
    for bit in bits:
        raw[:] = sound
        raw[bit // 8] ^= 1 << bit % 8
        for name, arguments in calls.items():
            if estimator.call(name, *arguments) != Status.BAD_STATE:
                unreported.append(f"bit {bit}, in {name}")
                break
    return Flips(8 * len(raw), len(bits), len(unreported), next(iter(unreported), None))


def _calls(build: Build, profile: Profile, sample: Array) -> dict[str, tuple[Array | int, ...]]:
    """Each that answers from the state, with arguments that a sound one would accept."""
    api, blob = build.plan.api, np.zeros(build.plan.saved_bytes, np.uint8)
    asked = api.encode_crossing(Crossing(Side.BELOW, 30, 3.9)), np.zeros(1, api.probability)
    every: dict[str, tuple[Array | int, ...]] = {
        "risk": (*api.planned(), *asked),
        **{name: (np.zeros(1, struct),) for name, struct in api.read_outs.items()},
        "forecast": (*api.planned(), np.zeros(1, api.outlook)),
        "save": (blob, len(blob)),
        "renumber": (0,),
        "set_profile": (api.encode_profile(profile),),
        "step": (api.encode_samples(sample),),
        "step_and_forecast": (api.encode_samples(sample), np.zeros(1, api.outlook)),
    }
    return {name: arguments for name, arguments in every.items() if name in api.calls}
